/* No one way of running queries is fastest for every batch. A table that fits in the cache needs no
 * prefetches. In a larger one, a batch that mostly hits or mostly misses can take a fast path. So
 * can a mixed one in a small tagged table, and any other needs the general search. This file
 * chooses, from the table's size and a sample of the keys. */
#ifndef WS_CORE_CPU_QUERY_BATCH_H
#define WS_CORE_CPU_QUERY_BATCH_H

#include "core/cpu/query_by_tags.h"
#include "core/cpu/query_fast_path.h"

/* Past the second, waits for memory hide mispredicted branches. */
enum { WS_CACHED_BYTES = 256 << 10, WS_SMALL_BYTES = 8 << 20 };

WS_FN bool ws_is_within(const ws_view *view, uint64_t bytes)
{
    return view->shape[WS_SHAPE_BUCKETS] <= bytes / WS_BUCKET_BYTES;
}

/* For a table that fits in a core's own cache, where a pipeline has no wait to hide. Hashing apart
 * shortens each query's chain of results, so that more of them overlap. */
static __attribute__((noinline)) void ws_query_directly(const ws_view *view, const ws_batch batch,
                                                        size_t first)
{
    const ws_store t = ws_store_of(view, 1);
    ws_probe probes[WS_QUERIES_AHEAD];
    for (size_t count; first < batch.count; first += count) {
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

/* By the tags of the first block. */
static __attribute__((noinline)) bool ws_some_hit_and_some_miss(const ws_view *view,
                                                                const uint64_t *keys)
{
    const ws_store t = ws_store_of(view, 1);
    size_t hits = 0;
    for (size_t i = 0; i < WS_BLOCK_QUERIES; i++) {
        ws_probe p = ws_probe_of_nonzero(&t, keys[i]);
        hits += ws_hint_tag(&t, ws_header(&t, p.home), ws_tag(p)) != 0;
    }
    return hits >= WS_BLOCK_QUERIES / 4 && hits <= WS_BLOCK_QUERIES * 3 / 4;
}

/* Returns how many queries it has run, which is few if it leaves too many over. */
static __attribute__((noinline)) size_t ws_query_hits_and_misses(const ws_view *view,
                                                                 const ws_batch *batch)
{
    ws_leftover_queries left;
    size_t first = left.count = 0;
    for (bool pays = true; pays && batch->count - first >= 2 * (size_t)WS_TAG_TURNS;) {
        size_t rest = batch->count - first;
        size_t count = rest < WS_MOST_LEFTOVER_QUERIES ? rest : WS_MOST_LEFTOVER_QUERIES;
        ws_query_by_tags(view, batch, first, first + count, &left);
        pays = left.count < count / 3;
        ws_query_leftovers(view, batch, &left);
        first += count;
    }
    return first;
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
    bool is_cached = ws_is_within(view, WS_CACHED_BYTES);
    size_t first = 0;
    if (WS_HEADER_SHOWS_MISSES && batch->count >= WS_MOST_LEFTOVER_QUERIES &&
        ws_is_within(view, WS_SMALL_BYTES) && ws_some_hit_and_some_miss(view, batch->keys))
        first = ws_query_hits_and_misses(view, batch);
    else if (!is_cached && batch->count >= (size_t)4 * WS_BLOCK_QUERIES)
        first = ws_query_by_fast_path(view, batch);
    if (is_cached)
        ws_query_directly(view, *batch, first);
    else if (first < batch->count)
        ws_query_by_search(view, batch, first);
}

#endif
