/* The format of a saved dictionary, as docs/saved-dictionaries.md describes it. */
#ifndef WS_LOADER_DICTIONARY_FILE_FORMAT_H
#define WS_LOADER_DICTIONARY_FILE_FORMAT_H

#include <stdint.h>

#define DICTIONARY_MAGIC "\x89WSDI\r\n\x1a"

enum { DICTIONARY_VERSION = 1, BLOCK_KEYS = 65536 };

/* The file is this, and then sections. Each is its length in bytes, those bytes padded with zeros
 * to whole words, and a word that has the CRC-32 of all the lengths and padded bytes so far. */
typedef struct dictionary_preamble {
    char magic[8];
    uint64_t version;
} dictionary_preamble;

/* The first section. */
typedef struct dictionary_header {
    uint32_t column_count, refuses_nulls, usual_string_bytes, evict;
    uint64_t max_size, keys, free_rows;
} dictionary_header;

#endif
