#include "tools/cache/cache.h"

#include <inttypes.h>

#include "tools/common/tables.h"

enum { FEWEST_GPU_THREADS = 32, MOST_GPU_THREADS = 1 << 17 };

static ws_kernel *link_kernel(ws_table *table)
{
#if HAS_KERNELS
    extern const char cache_image[], cache_image_end[];
    return must_exist(
        ws_link(table, cache_image, (size_t)(cache_image_end - cache_image), "serve_requests"));
#else
    (void)table;
    die("built without nvcc; use --backend cpu");
#endif
}

fifo_cache cache_open(const table_options *options, uint64_t entries)
{
    uint32_t flags = require_design(options, NEEDS_GENERAL, "be a cache");
    fifo_cache cache = {.table = open_table(options, 1, flags), .state.ring_size = entries};
    ws_info info = info_of(cache.table);
    cache.threads = info.threads;
    if (info.backend == WS_BACKEND_CUDA) {
        cache.kernel = link_kernel(cache.table);
        cache.threads =
            entries / 16 < MOST_GPU_THREADS ? entries / 16 + FEWEST_GPU_THREADS : MOST_GPU_THREADS;
    }
    /* Each thread inserts before it evicts. */
    must(ws_reserve(cache.table, entries + cache.threads));
    cache.state.ring =
        must_exist(ws_alloc(cache.table, entries * sizeof(uint64_t), WS_MEMORY_DEVICE));
    cache.state.counts = must_exist(ws_alloc(cache.table, sizeof(cache_counts), WS_MEMORY_DEVICE));
    return cache;
}

void cache_close(fifo_cache *cache)
{
    ws_free(cache->table, cache->state.store, WS_MEMORY_SHARED);
    ws_free(cache->table, cache->state.ring, WS_MEMORY_DEVICE);
    ws_free(cache->table, cache->state.counts, WS_MEMORY_DEVICE);
    ws_close(cache->table);
}

void cache_extend_store(fifo_cache *cache, uint64_t items)
{
    if (items <= cache->items)
        return;
    items = items > 2 * cache->items ? items : 2 * cache->items;
    uint64_t *store = must_exist(ws_alloc(cache->table, items * sizeof *store, WS_MEMORY_SHARED));
    for (uint64_t item = 0; item < items; item++)
        store[item] = item < cache->items ? cache->state.store[item] : first_value_of(item);
    ws_free(cache->table, cache->state.store, WS_MEMORY_SHARED);
    cache->state.store = store;
    cache->items = items;
}

cache_counts cache_counts_of(fifo_cache *cache)
{
    cache_counts counts;
    must(ws_copy(cache->table, &counts, cache->state.counts, sizeof counts));
    return counts;
}

typedef struct serving {
    const fifo_cache *cache;
    const cache_requests *requests;
    uint64_t next;
} serving;

/* Short runs keep the threads close to the order of the requests. */
static void serve_runs(void *context, unsigned thread)
{
    enum { RUN = 64 };
    serving *work = context;
    uint64_t count = work->requests->count;
    (void)thread;
    for (uint64_t first; (first = atomic_add(&work->next, RUN)) < count;)
        for (uint64_t i = first; i < first + RUN && i < count; i++)
            cache_serve_one(work->cache->table, &work->cache->state, work->requests, i);
}

void cache_serve(fifo_cache *cache, const cache_requests *requests)
{
    if (cache->kernel) {
        ws_view view;
        cache_requests copy = *requests;
        void *arguments[] = {&view, &cache->state, &copy, &cache->threads};
        must(ws_get_view(cache->table, &view));
        must(ws_launch(cache->kernel, cache->threads, arguments, NULL));
    } else {
        serving work = {cache, requests, 0};
        run_on_threads((unsigned)cache->threads, serve_runs, &work);
    }
    uint64_t failures = cache_counts_of(cache).failures;
    if (failures)
        die("%" PRIu64 " requests failed: the table was full, or lost an item", failures);
}

static void store_pairs(void *store, const uint64_t *items, const uint64_t *values, size_t count)
{
    for (size_t i = 0; i < count; i++)
        ((uint64_t *)store)[items[i]] = values[i];
}

void cache_flush(fifo_cache *cache)
{
    for_all_pairs(cache->table, store_pairs, cache->state.store);
}
