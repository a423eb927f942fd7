/* Most queries are decided by one cache line, but the general search pays for a mispredicted branch
 * on each. This fast path reads only that line, and has no branch that depends on the table. It
 * answers a block of keys while it prefetches for the next, and leaves the rest to
 * query_leftovers.h. */
#ifndef WS_CORE_CPU_QUERY_FAST_PATH_H
#define WS_CORE_CPU_QUERY_FAST_PATH_H

#include "core/cpu/query_leftovers.h"

typedef enum ws_query_path {
    WS_FOR_HITS,  /* the four pairs that a key prefers */
    WS_FOR_MISSES /* a tagged header */
} ws_query_path;

/* A block whose lines are on their way. */
typedef struct ws_query_block {
    void *lines[WS_BLOCK_QUERIES];
    uint16_t tags[WS_BLOCK_QUERIES];
    uint8_t counters[WS_BLOCK_QUERIES];
} ws_query_block;

WS_FN void ws_prefetch_for_block(const ws_store *t, ws_query_path path, ws_query_block *block,
                                 size_t i, uint64_t key)
{
    ws_probe p = ws_probe_of_nonzero(t, key);
    if (path == WS_FOR_HITS) {
        block->lines[i] = ws_pairs(t, p.home) + ws_preferred_slot(p);
    } else {
        block->lines[i] = ws_header(t, p.home);
        block->tags[i] = ws_tag(p);
        block->counters[i] = (uint8_t)ws_counter_of(p);
    }
    ws_prefetch(t, block->lines[i]);
}

/* Returns 0 if the key is in the line. `*value` is written either way. */
WS_FN uint64_t ws_differs_from_line(const ws_store *t, ws_pair *line, uint64_t key, uint64_t *value)
{
    ws_pair *likely = ws_likeliest_pair(t, line, key);
    ws_pair pair = ws_pair_load(t, likely);
    *value = pair.value;
    bool is_header =
        WS_HEADER_INSIDE && (uintptr_t)likely % WS_BUCKET_BYTES >= WS_SLOTS * sizeof pair;
    return (pair.key ^ key) | is_header;
}

/* Returns a bit for each query that it could not answer, and prefetches for the next keys. */
WS_FN uint64_t ws_answer_block(const ws_store *t, ws_query_path path, ws_query_block *block,
                               const uint64_t *keys, const uint64_t *next_keys, uint64_t *values)
{
    uint64_t answered = 0, has_zero = 0;
    for (size_t i = 0; i < WS_BLOCK_QUERIES; i++)
        has_zero |= -(uint64_t)(keys[i] == 0);
    for (size_t i = 0; i < WS_BLOCK_QUERIES; i += 64 / sizeof *keys)
        ws_prefetch_keys(keys + i);
#pragma GCC unroll 2
    for (size_t i = WS_BLOCK_QUERIES; i-- > 0;) {
        uint64_t doubt =
            path == WS_FOR_HITS
                ? ws_differs_from_line(t, block->lines[i], keys[i], values + i)
                : ws_may_be_present(t, block->lines[i], block->tags[i], block->counters[i]);
        answered = ws_shift_in_zero_test(answered, doubt);
        ws_prefetch_for_block(t, path, block, i, next_keys[i]);
    }
    for (size_t i = 0; has_zero && i < WS_BLOCK_QUERIES; i++) /* the key 0 has its own bucket */
        answered &= ~((uint64_t)(keys[i] == 0) << i);
    return ~answered;
}

/* Answers whole blocks from `first`, until `end` or until there are too many leftovers. Returns
 * where it stopped. */
WS_FN size_t ws_answer_blocks(const ws_view *view, ws_query_path path, const ws_batch *batch,
                              size_t first, size_t end, ws_leftover_queries *left)
{
    const ws_store t = ws_store_of(view, 1);
    ws_query_block block;
    ws_second_buckets further;
    further.count = 0;
    uint64_t values[WS_BLOCK_QUERIES] = {0}; /* apart, since the answers may replace the keys */
    for (size_t i = WS_BLOCK_QUERIES; i-- > 0;)
        ws_prefetch_for_block(&t, path, &block, i, batch->keys[first + i]);
    for (;
         first < end && left->count + further.count <= WS_MOST_LEFTOVER_QUERIES - WS_BLOCK_QUERIES;
         first += WS_BLOCK_QUERIES) {
        const uint64_t *keys = batch->keys + first;
        const uint64_t *next_keys = first + WS_BLOCK_QUERIES < end ? keys + WS_BLOCK_QUERIES : keys;
        uint64_t unanswered = ws_answer_block(&t, path, &block, keys, next_keys, values);
        if (path == WS_FOR_MISSES)
            ws_query_second_buckets(view, keys, first, unanswered, &further, left);
        else
            ws_leave_queries(keys, first, unanswered, left);
        for (size_t i = 0; batch->answers && i < WS_BLOCK_QUERIES;
             i += 4) /* or gcc uses `rep movs` */
            memcpy(batch->answers + first + i, values + i, 4 * sizeof *values);
        if (batch->results)
            memset(batch->results + first, path == WS_FOR_HITS ? WS_OK : WS_NOT_FOUND,
                   WS_BLOCK_QUERIES);
    }
    if (path == WS_FOR_MISSES)
        ws_query_second_buckets(view, NULL, 0, 0, &further, left);
    return first;
}

static __attribute__((noinline)) size_t ws_query_likely_hits(const ws_view *view,
                                                             const ws_batch *batch, size_t first,
                                                             size_t end, ws_leftover_queries *left)
{
    return ws_answer_blocks(view, WS_FOR_HITS, batch, first, end, left);
}

static __attribute__((noinline)) size_t ws_query_likely_misses(const ws_view *view,
                                                               const ws_batch *batch, size_t first,
                                                               size_t end,
                                                               ws_leftover_queries *left)
{
    return ws_answer_blocks(view, WS_FOR_MISSES, batch, first, end, left);
}

#endif
