/* The snapshot format, as docs/snapshots.md describes it. Numbers are little-endian, as
 * they are on every machine that the kit runs on. */
#ifndef WS_LOADER_SNAPSHOT_FORMAT_H
#define WS_LOADER_SNAPSHOT_FORMAT_H

#include <string.h>
#include <warpspeed/warpspeed.h>

#include "loader/system/crc32.h"

#define SNAPSHOT_MAGIC "\x89WSPD\r\n\x1a"

/* A table with no metadata is saved in the first version, which every release can read. */
enum { SNAPSHOT_PLAIN = 1, SNAPSHOT_WITH_METADATA = 2, SNAPSHOT_NEWEST = SNAPSHOT_WITH_METADATA };

enum { SNAPSHOT_BLOCK_PAIRS = 65536 };

typedef struct snapshot_header {
    char magic[8];
    uint32_t version;
    uint32_t checksum; /* of the header, with this field as 0 */
    uint64_t pairs;
} snapshot_header;

/* In version 2 this follows the header, with only as many words as its bytes need. */
typedef struct snapshot_metadata {
    uint32_t bytes;
    uint32_t checksum; /* of the words, after a word that is `bytes` */
    uint64_t words[WS_MAX_METADATA_BYTES / sizeof(uint64_t)]; /* padded with zeros */
} snapshot_metadata;

static inline size_t snapshot_metadata_words(const snapshot_metadata *metadata)
{
    return (metadata->bytes + sizeof(uint64_t) - 1) / sizeof(uint64_t);
}

/* How many bytes of the file it takes. */
static inline size_t snapshot_metadata_length(const snapshot_metadata *metadata)
{
    return offsetof(snapshot_metadata, words) +
           snapshot_metadata_words(metadata) * sizeof(uint64_t);
}

static inline uint32_t snapshot_metadata_checksum(const snapshot_metadata *metadata)
{
    return crc32_of_words(crc32_of_words(0, &(uint64_t){metadata->bytes}, 1), metadata->words,
                          snapshot_metadata_words(metadata));
}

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
