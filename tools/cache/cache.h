/* The paper's cache: a table in front of a store of numbered items in host memory, with FIFO
 * eviction and write-back. Each call dies on an error. */
#ifndef WS_CACHE_CACHE_H
#define WS_CACHE_CACHE_H

#include "tools/cache/request.h"
#include "tools/common/cli.h"

#define CACHE_MOST_ENTRIES (UINT64_C(1) << 40)

typedef struct fifo_cache {
    ws_table *table;
    ws_kernel *kernel; /* NULL on the CPU */
    uint64_t threads, items;
    cache_state state;
} fifo_cache;

static inline uint64_t first_value_of(uint64_t item)
{
    return item * UINT64_C(0x9e3779b97f4a7c15);
}

fifo_cache cache_open(const table_options *options, uint64_t entries);
void cache_close(fifo_cache *cache);

/* Makes the store hold at least `items` items. A new one has its first_value_of(). */
void cache_extend_store(fifo_cache *cache, uint64_t items);

/* The arrays are in the table's memory. With one CPU thread they are served in order. */
void cache_serve(fifo_cache *cache, const cache_requests *requests);

cache_counts cache_counts_of(fifo_cache *cache);

/* Writes every cached value to the store. */
void cache_flush(fifo_cache *cache);

#endif
