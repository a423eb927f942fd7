/* Batches of queries on one CPU thread. Those that mostly hit or mostly miss go through a sieve. */
#ifndef WS_CORE_CPU_QUERY_BATCH_H
#define WS_CORE_CPU_QUERY_BATCH_H

#include "core/cpu/query_sieve.h"

enum { WS_CACHED_BYTES = 256 << 10 };

/* For a table that fits in a core's own cache, where a pipeline has no wait to hide. Hashing apart
 * shortens each query's chain of results, so that more of them overlap. */
static __attribute__((noinline)) void ws_query_directly(const ws_view *view, const ws_batch batch)
{
    const ws_store t = ws_store_of(view, 1);
    ws_probe probes[WS_QUERIES_AHEAD];
    for (size_t first = 0, count; first < batch.count; first += count) {
        count = batch.count - first < WS_QUERIES_AHEAD ? batch.count - first : WS_QUERIES_AHEAD;
        for (size_t i = 0; i < count; i++) {
            ws_prefetch_keys(batch.keys + first + i);
            probes[i] = ws_probe_of(&t, batch.keys[first + i]);
        }
        for (size_t i = 0; i < count; i++) {
            uint64_t value;
            ws_status status = ws_do_query(&t, probes[i], &value);
            if (batch.answers)
                batch.answers[first + i] = value;
            if (batch.results)
                batch.results[first + i] = (int8_t)status;
        }
    }
}

/* Returns how many it has run. The first block is a sample, which chooses the sieve. */
static __attribute__((noinline)) size_t ws_query_by_sieve(const ws_view *view,
                                                          const ws_batch *batch)
{
    ws_left left;
    left.count = 0;
    size_t end = batch->count - batch->count % WS_SIEVE_KEYS;
    size_t first =
        (WS_SIFTS_MISSES ? ws_sift_misses : ws_sift_hits)(view, batch, 0, WS_SIEVE_KEYS, &left);
    bool mostly_miss = WS_SIFTS_MISSES && left.count <= WS_SIEVE_KEYS / 8;
    bool pays = WS_SIFTS_MISSES ? mostly_miss || left.count >= WS_SIEVE_KEYS * 7 / 8
                                : left.count <= WS_SIEVE_KEYS / 2;
    do {
        size_t from = first, left_before = left.count;
        if (pays && first < end)
            first = (mostly_miss ? ws_sift_misses : ws_sift_hits)(view, batch, first, end, &left);
        pays = left.count - left_before < (first - from) / (mostly_miss ? 8 : 2);
        ws_search_left(view, batch, &left);
    } while (pays && first < end);
    return first;
}

static void ws_run_queries(const ws_view *view, const ws_batch *batch)
{
    if (view->shape[WS_SHAPE_BUCKETS] <= WS_CACHED_BYTES / WS_BUCKET_BYTES) {
        ws_query_directly(view, *batch);
        return;
    }
    size_t first = batch->count < (size_t)4 * WS_SIEVE_KEYS ? 0 : ws_query_by_sieve(view, batch);
    if (first < batch->count)
        ws_query_by_search(view, batch, first);
}

#endif
