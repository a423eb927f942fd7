/* gzip, bzip2, xz, lzma and zstd, behind one way of decoding a member, stream or frame. */
#ifndef WS_COMMON_CODECS_H
#define WS_COMMON_CODECS_H

#include <lzma.h>
#include <stdbool.h>
#include <stddef.h>

enum { MOST_DECODER_MIB = 256 };

typedef struct byte_span {
    unsigned char *at;
    size_t left;
} byte_span;

typedef enum decoding { GOES_ON, MEMBER_ENDED, IS_CORRUPT, NEEDS_TOO_MUCH } decoding;

typedef struct codec {
    const char *name;
    bool (*starts)(byte_span bytes);
    void *(*begin)(void);
    decoding (*decode)(void *state, byte_span *in, byte_span *out); /* moves both on */
    void (*end)(void *state);
    bool pads_between_members;
} codec;

/* The one whose member starts here, or NULL. */
const codec *codec_of(byte_span bytes);

bool starts_bgzf_block(byte_span bytes);

/* lzma_code(), which moves both spans on. The encoders share it. */
lzma_ret run_lzma(lzma_stream *stream, byte_span *in, byte_span *out, lzma_action action);

bool has_bytes_at(byte_span bytes, size_t offset, const char *wanted);

static inline void skip_bytes(byte_span *bytes, size_t count)
{
    bytes->at += count;
    bytes->left -= count;
}

#endif
