/* zlib always reads the header, so that it is read in one way whichever library inflates. ISA-L is
 * loaded at run time, so that the commands also start where it is missing. */
#include "tools/common/gzip.h"

#include <stdlib.h>
#include <zlib.h>

#include "tools/common/cli.h"

typedef struct gzip_member {
    z_stream stream;
    gz_header header;
    struct inflate_state *fast; /* ISA-L's, once it has taken over */
} gzip_member;

#ifdef HAS_ISAL
#include <dlfcn.h>
#include <isa-l/igzip_lib.h>
#include <pthread.h>

static __typeof__(isal_inflate_init) *start_fast;
static __typeof__(isal_inflate) *inflate_fast;

static void load_isal(void)
{
    void *library = dlopen("libisal.so.2", RTLD_NOW | RTLD_LOCAL);
    if (library && (*(void **)&start_fast = dlsym(library, "isal_inflate_init")))
        *(void **)&inflate_fast = dlsym(library, "isal_inflate");
}

static bool has_isal(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, load_isal);
    return inflate_fast != NULL;
}

static decoding decode_by_isal(gzip_member *member, byte_span *in, byte_span *out)
{
    if (!member->fast) {
        start_fast(member->fast = reallocate(NULL, 1, sizeof *member->fast));
        member->fast->crc_flag = ISAL_GZIP_NO_HDR_VER; /* which checks the trailer */
    }
    struct inflate_state *state = member->fast;
    state->next_in = in->at;
    state->avail_in = (uint32_t)in->left;
    state->next_out = out->at;
    state->avail_out = (uint32_t)out->left;
    int result = inflate_fast(state);
    skip_bytes(in, in->left - state->avail_in);
    skip_bytes(out, out->left - state->avail_out);
    return result != ISAL_DECOMP_OK                  ? IS_CORRUPT
           : state->block_state == ISAL_BLOCK_FINISH ? MEMBER_ENDED
                                                     : GOES_ON;
}
#endif

void *gzip_begin(void)
{
    enum { ONLY_GZIP = 16 };
    gzip_member *member = allocate(1, sizeof *member);
    if (inflateInit2(&member->stream, MAX_WBITS + ONLY_GZIP) != Z_OK ||
        inflateGetHeader(&member->stream, &member->header) != Z_OK)
        die("out of memory for a decompressor");
    return member;
}

static decoding decode_by_zlib(z_stream *stream, byte_span *in, byte_span *out, int flush)
{
    stream->next_in = in->at;
    stream->avail_in = (uInt)in->left;
    stream->next_out = out->at;
    stream->avail_out = (uInt)out->left;
    int result = inflate(stream, flush);
    skip_bytes(in, in->left - stream->avail_in);
    skip_bytes(out, out->left - stream->avail_out);
    return result == Z_STREAM_END                    ? MEMBER_ENDED
           : result == Z_OK || result == Z_BUF_ERROR ? GOES_ON
           : result == Z_MEM_ERROR                   ? NEEDS_TOO_MUCH
                                                     : IS_CORRUPT;
}

decoding gzip_decode(void *state, byte_span *in, byte_span *out)
{
    gzip_member *member = state;
#ifdef HAS_ISAL
    if (has_isal()) {
        /* Z_BLOCK stops at the header's end. */
        decoding result =
            member->header.done ? GOES_ON : decode_by_zlib(&member->stream, in, out, Z_BLOCK);
        return result == GOES_ON && member->header.done ? decode_by_isal(member, in, out) : result;
    }
#endif
    return decode_by_zlib(&member->stream, in, out, Z_NO_FLUSH);
}

void gzip_end(void *state)
{
    gzip_member *member = state;
    inflateEnd(&member->stream);
    free(member->fast);
    free(member);
}
