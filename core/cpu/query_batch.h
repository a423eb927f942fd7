/* No one way of running queries is fastest for every batch. A table that fits in the cache needs no
 * prefetches. In a larger one, a batch that mostly hits or mostly misses can take a fast path, and
 * any other needs the general search. This file chooses, from the table's size and a sample of the
 * keys. */
#ifndef WS_CORE_CPU_QUERY_BATCH_H
#define WS_CORE_CPU_QUERY_BATCH_H

#include "core/cpu/query_fast_path.h"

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

/* Returns how many queries it has run. The first block is a sample, which chooses between the fast
 * paths for hits and for misses. It stops once a path leaves too many queries over. */
static __attribute__((noinline)) size_t ws_query_by_fast_path(const ws_view *view,
                                                              const ws_batch *batch)
{
    ws_leftover_queries left;
    left.count = 0;
    size_t end = batch->count - batch->count % WS_BLOCK_QUERIES;
    size_t first = (WS_HEADER_SHOWS_MISSES ? ws_query_likely_misses : ws_query_likely_hits)(
        view, batch, 0, WS_BLOCK_QUERIES, &left);
    bool mostly_miss = WS_HEADER_SHOWS_MISSES && left.count <= WS_BLOCK_QUERIES / 8;
    bool pays = WS_HEADER_SHOWS_MISSES ? mostly_miss || left.count >= WS_BLOCK_QUERIES * 7 / 8
                                       : left.count <= WS_BLOCK_QUERIES / 2;
    do {
        size_t from = first, left_before = left.count;
        if (pays && first < end)
            first = (mostly_miss ? ws_query_likely_misses
                                 : ws_query_likely_hits)(view, batch, first, end, &left);
        pays = left.count - left_before < (first - from) / (mostly_miss ? 8 : 2);
        ws_query_leftovers(view, batch, &left);
    } while (pays && first < end);
    return first;
}

static void ws_run_queries(const ws_view *view, const ws_batch *batch)
{
    if (view->shape[WS_SHAPE_BUCKETS] <= WS_CACHED_BYTES / WS_BUCKET_BYTES) {
        ws_query_directly(view, *batch);
        return;
    }
    size_t first =
        batch->count < (size_t)4 * WS_BLOCK_QUERIES ? 0 : ws_query_by_fast_path(view, batch);
    if (first < batch->count)
        ws_query_by_search(view, batch, first);
}

#endif
