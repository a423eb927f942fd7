#include "tools/common/codecs.h"

#include <bzlib.h>
#include <stdlib.h>
#include <string.h>
#include <zstd.h>
#include <zstd_errors.h>

#include "tools/common/cli.h"
#include "tools/common/gzip.h"

/* A window, and the decoder's own memory. */
#define MOST_LZMA_BYTES ((uint64_t)(MOST_DECODER_MIB + 1) << 20)

bool has_bytes_at(byte_span bytes, size_t offset, const char *wanted)
{
    size_t length = strlen(wanted);
    return bytes.left >= offset + length && memcmp(bytes.at + offset, wanted, length) == 0;
}

static void *started(void *state, bool has_started)
{
    if (!has_started)
        die("out of memory for a decompressor");
    return state;
}

static bool gzip_starts(byte_span bytes)
{
    return has_bytes_at(bytes, 0, "\x1f\x8b");
}

bool starts_bgzf_block(byte_span bytes)
{
    return has_bytes_at(bytes, 0, "\x1f\x8b\x08\x04") && has_bytes_at(bytes, 12, "BC\2");
}

static bool bzip2_starts(byte_span bytes)
{
    return has_bytes_at(bytes, 0, "BZh") &&
           (has_bytes_at(bytes, 4, "1AY") || has_bytes_at(bytes, 4, "\x17\x72\x45"));
}

static void *bzip2_begin(void)
{
    bz_stream *stream = allocate(1, sizeof *stream);
    return started(stream, BZ2_bzDecompressInit(stream, 0, 0) == BZ_OK);
}

static decoding bzip2_decode(void *state, byte_span *in, byte_span *out)
{
    bz_stream *stream = state;
    stream->next_in = (char *)in->at;
    stream->avail_in = (unsigned)in->left;
    stream->next_out = (char *)out->at;
    stream->avail_out = (unsigned)out->left;
    int result = BZ2_bzDecompress(stream);
    skip_bytes(in, in->left - stream->avail_in);
    skip_bytes(out, out->left - stream->avail_out);
    return result == BZ_STREAM_END  ? MEMBER_ENDED
           : result == BZ_OK        ? GOES_ON
           : result == BZ_MEM_ERROR ? NEEDS_TOO_MUCH
                                    : IS_CORRUPT;
}

static void bzip2_end(void *state)
{
    BZ2_bzDecompressEnd(state);
    free(state);
}

static bool xz_starts(byte_span bytes)
{
    return has_bytes_at(bytes, 0, "\3757zXZ");
}

static void *xz_begin(void)
{
    lzma_stream *stream = allocate(1, sizeof *stream);
    return started(stream, lzma_stream_decoder(stream, MOST_LZMA_BYTES, 0) == LZMA_OK);
}

/* xz's forerunner has no magic number. It begins with its properties, a dictionary of 2^n or 3 *
 * 2^n bytes, a length that is unknown or not absurd, and a 0. */
static bool lzma_starts(byte_span bytes)
{
    enum { HEADER = 13, PROPERTIES = 9 * 5 * 5, LEAST_DICTIONARY = 4096 };
    uint32_t dictionary;
    uint64_t length;
    if (bytes.left <= HEADER || bytes.at[0] >= PROPERTIES || bytes.at[HEADER] != 0)
        return false;
    memcpy(&dictionary, bytes.at + 1, sizeof dictionary);
    memcpy(&length, bytes.at + 1 + sizeof dictionary, sizeof length);
    return dictionary >= LEAST_DICTIONARY && dictionary >> __builtin_ctz(dictionary) <= 3 &&
           (length == UINT64_MAX || length >> 40 == 0);
}

static void *lzma_begin(void)
{
    lzma_stream *stream = allocate(1, sizeof *stream);
    return started(stream, lzma_alone_decoder(stream, MOST_LZMA_BYTES) == LZMA_OK);
}

lzma_ret run_lzma(lzma_stream *stream, byte_span *in, byte_span *out, lzma_action action)
{
    stream->next_in = in->at;
    stream->avail_in = in->left;
    stream->next_out = out->at;
    stream->avail_out = out->left;
    lzma_ret result = lzma_code(stream, action);
    skip_bytes(in, in->left - stream->avail_in);
    skip_bytes(out, out->left - stream->avail_out);
    return result;
}

static decoding xz_decode(void *state, byte_span *in, byte_span *out)
{
    lzma_ret result = run_lzma(state, in, out, LZMA_RUN);
    return result == LZMA_STREAM_END                                   ? MEMBER_ENDED
           : result == LZMA_OK || result == LZMA_BUF_ERROR             ? GOES_ON
           : result == LZMA_MEM_ERROR || result == LZMA_MEMLIMIT_ERROR ? NEEDS_TOO_MUCH
                                                                       : IS_CORRUPT;
}

static void xz_end(void *state)
{
    lzma_end(state);
    free(state);
}

/* Or with a frame that is to be skipped, as pzstd's files do. */
static bool zstd_starts(byte_span bytes)
{
    return has_bytes_at(bytes, 0, "\x28\xb5\x2f\xfd") ||
           (has_bytes_at(bytes, 1, "\x2a\x4d\x18") && bytes.at[0] >> 4 == 5);
}

static void *zstd_begin(void)
{
    ZSTD_DCtx *context = ZSTD_createDCtx();
    int most_bits = 20 + __builtin_ctz(MOST_DECODER_MIB);
    return started(context, context && !ZSTD_isError(ZSTD_DCtx_setParameter(
                                           context, ZSTD_d_windowLogMax, most_bits)));
}

static decoding zstd_decode(void *state, byte_span *in, byte_span *out)
{
    ZSTD_inBuffer from = {in->at, in->left, 0};
    ZSTD_outBuffer to = {out->at, out->left, 0};
    size_t result = ZSTD_decompressStream(state, &to, &from);
    skip_bytes(in, from.pos);
    skip_bytes(out, to.pos);
    if (!ZSTD_isError(result))
        return result == 0 ? MEMBER_ENDED : GOES_ON;
    ZSTD_ErrorCode code = ZSTD_getErrorCode(result);
    return code == ZSTD_error_frameParameter_windowTooLarge || code == ZSTD_error_memory_allocation
               ? NEEDS_TOO_MUCH
               : IS_CORRUPT;
}

static void zstd_end(void *state)
{
    ZSTD_freeDCtx(state);
}

const codec *codec_of(byte_span bytes)
{
    static const codec codecs[] = {
        {"gzip", gzip_starts, gzip_begin, gzip_decode, gzip_end, false},
        {"bzip2", bzip2_starts, bzip2_begin, bzip2_decode, bzip2_end, false},
        {"xz", xz_starts, xz_begin, xz_decode, xz_end, true},
        {"zstd", zstd_starts, zstd_begin, zstd_decode, zstd_end, false},
        {"lzma", lzma_starts, lzma_begin, xz_decode, xz_end, false}};
    for (size_t i = 0; i < sizeof codecs / sizeof *codecs; i++)
        if (codecs[i].starts(bytes))
            return &codecs[i];
    return NULL;
}
