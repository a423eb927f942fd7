/* The snapshot format, version 1, as docs/snapshots.md describes it. Numbers are little-endian, as
 * they are on every machine that the kit runs on. */
#ifndef WS_LOADER_SNAPSHOT_FORMAT_H
#define WS_LOADER_SNAPSHOT_FORMAT_H

#include <string.h>

#include "loader/system/crc32.h"

#define SNAPSHOT_MAGIC "\x89WSPD\r\n\x1a"

enum { SNAPSHOT_VERSION = 1, SNAPSHOT_BLOCK_PAIRS = 65536 };

typedef struct snapshot_header {
    char magic[8];
    uint32_t version;
    uint32_t checksum; /* of the header, with this field as 0 */
    uint64_t pairs;
} snapshot_header;

/* A block is its keys, its values, and the checksum of all keys and values so far. */
typedef struct snapshot_block {
    uint64_t keys[SNAPSHOT_BLOCK_PAIRS];
    uint64_t values[SNAPSHOT_BLOCK_PAIRS];
    uint32_t checksum;
} snapshot_block;

static inline uint32_t snapshot_header_checksum(snapshot_header header)
{
    uint64_t words[sizeof header / sizeof(uint64_t)];
    header.checksum = 0;
    memcpy(words, &header, sizeof header);
    return crc32_of_words(0, words, sizeof words / sizeof *words);
}

/* Extends `so_far` over the block's first `pairs` pairs. */
static inline uint32_t snapshot_block_checksum(uint32_t so_far, const snapshot_block *block,
                                               size_t pairs)
{
    return crc32_of_words(crc32_of_words(so_far, block->keys, pairs), block->values, pairs);
}

#endif
