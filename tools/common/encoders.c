#include "tools/common/encoders.h"

#include <bzlib.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <zlib.h>
#include <zstd.h>

#include "tools/common/cli.h"
#include "tools/common/codecs.h"

/* The usual levels are several times as slow on bases, for a little less size. */
enum { GZIP_LEVEL = 3, BZIP2_LEVEL = 9, XZ_LEVEL = 1, BUFFER_BYTES = 1 << 16 };

typedef struct encoding {
    const struct encoder *encoder;
    FILE *file;
    union {
        z_stream gzip;
        bz_stream bzip2;
        lzma_stream xz;
        ZSTD_CCtx *zstd;
    } of;
    unsigned char buffer[BUFFER_BYTES];
} encoding;

typedef enum encoded { HAS_MORE, HAS_ENDED, HAS_FAILED } encoded;

typedef struct encoder {
    const char *ending;
    bool (*begin)(encoding *e);
    encoded (*encode)(encoding *e, byte_span *in, byte_span *out, bool is_last); /* moves both on */
    void (*end)(encoding *e);
} encoder;

static bool gzip_begin(encoding *e)
{
    enum { AS_GZIP = 16, MEMORY_LEVEL = 8 };
    return deflateInit2(&e->of.gzip, GZIP_LEVEL, Z_DEFLATED, MAX_WBITS + AS_GZIP, MEMORY_LEVEL,
                        Z_DEFAULT_STRATEGY) == Z_OK;
}

static encoded gzip_encode(encoding *e, byte_span *in, byte_span *out, bool is_last)
{
    z_stream *stream = &e->of.gzip;
    stream->next_in = in->at;
    stream->avail_in = (uInt)in->left;
    stream->next_out = out->at;
    stream->avail_out = (uInt)out->left;
    int result = deflate(stream, is_last ? Z_FINISH : Z_NO_FLUSH);
    skip_bytes(in, in->left - stream->avail_in);
    skip_bytes(out, out->left - stream->avail_out);
    return result == Z_STREAM_END ? HAS_ENDED : result == Z_OK ? HAS_MORE : HAS_FAILED;
}

static void gzip_end(encoding *e)
{
    deflateEnd(&e->of.gzip);
}

static bool bzip2_begin(encoding *e)
{
    return BZ2_bzCompressInit(&e->of.bzip2, BZIP2_LEVEL, 0, 0) == BZ_OK;
}

static encoded bzip2_encode(encoding *e, byte_span *in, byte_span *out, bool is_last)
{
    bz_stream *stream = &e->of.bzip2;
    stream->next_in = (char *)in->at;
    stream->avail_in = (unsigned)in->left;
    stream->next_out = (char *)out->at;
    stream->avail_out = (unsigned)out->left;
    int result = BZ2_bzCompress(stream, is_last ? BZ_FINISH : BZ_RUN);
    skip_bytes(in, in->left - stream->avail_in);
    skip_bytes(out, out->left - stream->avail_out);
    return result == BZ_STREAM_END ? HAS_ENDED : result > 0 ? HAS_MORE : HAS_FAILED;
}

static void bzip2_end(encoding *e)
{
    BZ2_bzCompressEnd(&e->of.bzip2);
}

static bool xz_begin(encoding *e)
{
    return lzma_easy_encoder(&e->of.xz, XZ_LEVEL, LZMA_CHECK_CRC64) == LZMA_OK;
}

static bool lzma_begin(encoding *e)
{
    lzma_options_lzma options;
    return !lzma_lzma_preset(&options, XZ_LEVEL) &&
           lzma_alone_encoder(&e->of.xz, &options) == LZMA_OK;
}

static encoded xz_encode(encoding *e, byte_span *in, byte_span *out, bool is_last)
{
    lzma_ret result = run_lzma(&e->of.xz, in, out, is_last ? LZMA_FINISH : LZMA_RUN);
    return result == LZMA_STREAM_END ? HAS_ENDED : result == LZMA_OK ? HAS_MORE : HAS_FAILED;
}

static void xz_end(encoding *e)
{
    lzma_end(&e->of.xz);
}

static bool zstd_begin(encoding *e)
{
    e->of.zstd = ZSTD_createCCtx();
    return e->of.zstd && !ZSTD_isError(ZSTD_CCtx_setParameter(e->of.zstd, ZSTD_c_checksumFlag, 1));
}

static encoded zstd_encode(encoding *e, byte_span *in, byte_span *out, bool is_last)
{
    ZSTD_inBuffer from = {in->at, in->left, 0};
    ZSTD_outBuffer to = {out->at, out->left, 0};
    size_t left =
        ZSTD_compressStream2(e->of.zstd, &to, &from, is_last ? ZSTD_e_end : ZSTD_e_continue);
    skip_bytes(in, from.pos);
    skip_bytes(out, to.pos);
    return ZSTD_isError(left) ? HAS_FAILED : is_last && left == 0 ? HAS_ENDED : HAS_MORE;
}

static void zstd_end(encoding *e)
{
    ZSTD_freeCCtx(e->of.zstd);
}

static const encoder *encoder_for(const char *path)
{
    static const encoder encoders[] = {
        {".gz", gzip_begin, gzip_encode, gzip_end},  {".bz2", bzip2_begin, bzip2_encode, bzip2_end},
        {".xz", xz_begin, xz_encode, xz_end},        {".lzma", lzma_begin, xz_encode, xz_end},
        {".zst", zstd_begin, zstd_encode, zstd_end}, {".zstd", zstd_begin, zstd_encode, zstd_end}};
    const char *dot = strrchr(path, '.');
    for (size_t i = 0; dot && i < sizeof encoders / sizeof *encoders; i++)
        if (strcasecmp(dot, encoders[i].ending) == 0)
            return &encoders[i];
    return NULL;
}

size_t length_before_compression(const char *path)
{
    const encoder *named = encoder_for(path);
    return strlen(path) - (named ? strlen(named->ending) : 0);
}

/* Until the input is used up, or with `is_last` until the encoder has ended its stream. */
static bool encode_all(encoding *e, byte_span in, bool is_last)
{
    for (encoded result = HAS_MORE; is_last ? result != HAS_ENDED : in.left > 0;) {
        byte_span out = {e->buffer, sizeof e->buffer};
        if ((result = e->encoder->encode(e, &in, &out, is_last)) == HAS_FAILED) {
            errno = ENOMEM; /* which is all that a well-formed call can run into */
            return false;
        }
        size_t count = sizeof e->buffer - out.left;
        if (fwrite(e->buffer, 1, count, e->file) != count)
            return false;
    }
    return true;
}

static ssize_t write_encoded(void *cookie, const char *bytes, size_t count)
{
    return encode_all(cookie, (byte_span){(unsigned char *)bytes, count}, false) ? (ssize_t)count
                                                                                 : 0;
}

static int close_encoded(void *cookie)
{
    encoding *e = cookie;
    bool is_whole = encode_all(e, (byte_span){e->buffer, 0}, true);
    is_whole &= fclose(e->file) == 0;
    e->encoder->end(e);
    free(e);
    return is_whole ? 0 : EOF;
}

FILE *compress_as_named(const char *path, FILE *file)
{
    const encoder *named = encoder_for(path);
    if (!named || !file)
        return file;
    encoding *e = allocate(1, sizeof *e);
    e->encoder = named;
    e->file = file;
    cookie_io_functions_t calls = {.write = write_encoded, .close = close_encoded};
    FILE *stream = named->begin(e) ? fopencookie(e, "w", calls) : NULL;
    if (!stream)
        die("out of memory for a compressor");
    return stream;
}
