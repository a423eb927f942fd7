/* A cache whose policy is a dictionary's: that gives each cached item a row, and the values are
 * kept by row, in front of a store of numbered items, with write-back. Each call dies on an error.
 */
#ifndef WS_CACHE_ROW_CACHE_H
#define WS_CACHE_ROW_CACHE_H

#include "tools/cache/cache.h"

typedef struct cached_item {
    uint64_t item, value;
} cached_item;

typedef struct row_cache {
    ws_dictionary *rows;
    uint64_t at_once; /* requests in a call */
    uint64_t *store, items;
    cached_item *by_row;
    uint64_t rows_used;
    cache_counts counts;
} row_cache;

row_cache row_cache_open(const table_options *options, uint64_t entries, ws_eviction policy);
void row_cache_close(row_cache *cache);

/* The arrays are in host memory, and every item is below `items`. */
void row_cache_serve(row_cache *cache, uint64_t items, const cache_requests *requests);

/* Writes every cached value to the store. */
void row_cache_flush(row_cache *cache);

#endif
