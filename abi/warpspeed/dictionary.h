/* Dictionaries: a row number for each distinct key, of any shape. Rows index arrays of your own.
 *
 * Any threads may share a dictionary. Inserts, erases and saves run one at a time, while lookups go
 * on beside them. All calls block, and give the same answers on every run, design, thread count and
 * back end. On CUDA each array may be in host or device memory. */
#ifndef WARPSPEED_DICTIONARY_H
#define WARPSPEED_DICTIONARY_H

#include "join.h"
#include "key_columns.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct ws_dictionary ws_dictionary;

#define WS_MAX_DICTIONARY_KEYS UINT64_C(0xfffffffe)

/* Which keys leave a full cache. An insert is a use of each of its keys, and a lookup is not. */
typedef enum ws_eviction {
    WS_EVICT_NOTHING = 0,
    WS_EVICT_FIFO = 1, /* those that entered first */
    WS_EVICT_LRU = 2,  /* those whose last use was longest ago */
    WS_EVICT_LFU = 3   /* those that have lately been used least often */
} ws_eviction;

typedef struct ws_dictionary_config {
    uint32_t size;
    uint32_t column_count;
    /* Of each column: WS_TYPE_STRING, or a type of number. Numbers of other types match by value.
     * All NaNs are equal, and so are 0 and -0. */
    const ws_type *types;
    /* A cache sets both of these, and all its rows are then below `max_size`. */
    uint64_t max_size;
    ws_eviction evict;
    /* Strings up to this long, or 15 bytes if that is more, are quickest, and each string takes at
     * least that much memory. Anything over 63 is taken as 63. */
    uint32_t usual_string_bytes;
    /* For tests: if it is not 0, hashes are cut to so many bits, so that many collide. */
    uint32_t hash_bits;
    bool refuses_nulls; /* which saves a bit for each number */
    uint8_t reserved[3];
} ws_dictionary_config;
#define WS_DICTIONARY_CONFIG_INIT WS_SIZED_INIT(ws_dictionary_config)

/* Opens an empty dictionary, or returns NULL. `design` and `config` are as for ws_open(), except
 * that the table always grows, and that the dictionary itself keeps the promise of WS_FLAG_BULK.
 * With WS_FLAG_INSERT_ONLY, or a specialised design, no key can leave; a NULL
 * design is then the one for WS_USE_FILL. WS_FLAG_PHASED and a design with no values
 * are refused. */
WS_API ws_dictionary *ws_dictionary_open(const char *design, const ws_config *config,
                                         const ws_dictionary_config *shape);

/* Frees the dictionary. No other call may be using it. NULL is ignored. */
WS_API void ws_dictionary_close(ws_dictionary *dictionary);

/* Puts each key's row in `rows`. New keys take the rows of keys that have left, and then the rows
 * 0, 1, 2... in order of first appearance. is_new[i] is 1 for the first appearance of a new key,
 * and else 0. Each of the two arrays may be NULL.
 *
 * Bad keys get WS_ERR_INVALID and change nothing. A call that is interrupted or runs out of memory
 * may have inserted some of its first keys, and can be repeated.
 *
 * A cache takes all the keys or none, and never evicts one of them for another. So the call fails
 * with WS_ERR_FULL if more than `max_size` of them differ. It takes at most 2^30 keys at once. */
WS_API ws_status ws_dictionary_insert(ws_dictionary *dictionary, const ws_keys *keys,
                                      uint64_t *rows, uint8_t *is_new);

/* Keys that were copied out of a dictionary, into the memory of its table. Their numbers are side
 * by side, and their strings are WS_KEY_LARGE_STRINGS. */
typedef struct ws_key_copy {
    ws_keys keys;
    const uint64_t *rows; /* of each key */
} ws_key_copy;

/* Call it before the dictionary is closed. NULL is ignored. */
WS_API void ws_key_copy_free(ws_key_copy *copy);

/* All that an insert can tell. Any pointer may be NULL. */
typedef struct ws_insert_report {
    uint32_t size;
    /* WS_TYPE_U64, or a signed integer. The call stops with WS_ERR_FULL if that cannot hold every
     * row. */
    ws_type row_type;
    void *rows;
    uint8_t *is_new;
    /* Where each new key first appears, in order. It needs room for as many as there are keys. */
    uint64_t *first_positions;
    ws_key_copy **evicted; /* gets the keys that left, or NULL if none did; free it in any case */
    uint64_t new_count;    /* is set by the call, even if that fails */
} ws_insert_report;
#define WS_INSERT_REPORT_INIT WS_SIZED_INIT(ws_insert_report)

WS_API ws_status ws_dictionary_insert_with(ws_dictionary *dictionary, const ws_keys *keys,
                                           ws_insert_report *report);

/* Puts each key's row in `rows`, or WS_NO_ROW, and whether it has one in `is_found`. Each array may
 * be NULL. A number that its column's type cannot hold is simply absent. */
WS_API ws_status ws_dictionary_find(ws_dictionary *dictionary, const ws_keys *keys, uint64_t *rows,
                                    uint8_t *is_found);

/* As ws_dictionary_find(), and then removes the keys, so that their rows are used again. It removes
 * all of them or none, and takes at most 2^30 at once. */
WS_API ws_status ws_dictionary_erase(ws_dictionary *dictionary, const ws_keys *keys, uint64_t *rows,
                                     uint8_t *is_found);

/* Copies out the keys that have the `n` given rows; or if `rows` is NULL all the keys, in the order
 * of their rows. It returns NULL if it fails, as it does for a row that no key has. */
WS_API ws_key_copy *ws_dictionary_keys(ws_dictionary *dictionary, size_t n, const uint64_t *rows);

/* The number of keys; 0 if the dictionary is NULL. */
WS_API uint64_t ws_dictionary_size(const ws_dictionary *dictionary);

/* What it was opened or saved with. That stays valid until the dictionary is closed. */
WS_API const ws_dictionary_config *ws_dictionary_shape(const ws_dictionary *dictionary);

/* Its own table, for ws_get_info(), ws_set_metadata() and the calls of runtime.h. Do not write to
 * the table, or close it. */
WS_API ws_table *ws_dictionary_table(ws_dictionary *dictionary);

/* Replaces `path` atomically and durably with the keys, their rows, their order of eviction and the
 * table's metadata. */
WS_API ws_status ws_dictionary_save(ws_dictionary *dictionary, const char *path);

/* The same with other metadata, of at most WS_MAX_METADATA_BYTES, which the table does not keep. */
WS_API ws_status ws_dictionary_save_with(ws_dictionary *dictionary, const char *path,
                                         const void *metadata, size_t bytes);

/* Opens a saved dictionary with any design, on either back end, or returns NULL. Its table gets the
 * metadata. */
WS_API ws_dictionary *ws_dictionary_load(const char *path, const char *design,
                                         const ws_config *config);

#ifdef __cplusplus
}
#endif
#endif
