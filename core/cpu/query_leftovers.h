/* The fast path of query_fast_path.h cannot answer every query, and stopping for the others would
 * stall its loop. This file collects those leftovers, and answers them afterwards as a batch of
 * their own. */
#ifndef WS_CORE_CPU_QUERY_LEFTOVERS_H
#define WS_CORE_CPU_QUERY_LEFTOVERS_H

#include "core/cpu/query_search.h"

enum { WS_BLOCK_QUERIES = 64, WS_MOST_LEFTOVER_QUERIES = 1024 };

typedef struct ws_leftover_queries {
    uint64_t keys[WS_MOST_LEFTOVER_QUERIES];
    size_t places[WS_MOST_LEFTOVER_QUERIES], count;
} ws_leftover_queries;

/* Likely misses whose second bucket is on its way. */
typedef struct ws_second_buckets {
    ws_search searches[WS_BLOCK_QUERIES];
    size_t count;
} ws_second_buckets;

WS_FN void ws_leave_query(ws_leftover_queries *left, uint64_t key, size_t place)
{
    left->keys[left->count] = key;
    left->places[left->count++] = place;
}

/* `unanswered` has a bit for each of the block's keys, which begin at `first` in the batch. */
WS_FN void ws_leave_queries(const uint64_t *keys, size_t first, uint64_t unanswered,
                            ws_leftover_queries *left)
{
    size_t count = left->count;
    for (; unanswered; unanswered &= unanswered - 1) {
        left->keys[count] = keys[ws_first_bit(unanswered)];
        left->places[count++] = first + ws_first_bit(unanswered);
    }
    left->count = count;
}

/* Most misses that a home cannot rule out end in the next bucket. So this prefetches that for each
 * of a block's, and looks there after the next block. */
static __attribute__((noinline)) void
ws_query_second_buckets(const ws_view *view, const uint64_t *keys, size_t first,
                        uint64_t unanswered, ws_second_buckets *further, ws_leftover_queries *left)
{
    const ws_store t = ws_store_of(view, 1);
    for (ws_search *s = further->searches, *end = s + further->count; s < end; s++)
        if (ws_hint_tag(&t, ws_header(&t, s->walk.bucket), ws_tag(s->probe)) ||
            design_next(&t, s->probe, &s->walk))
            ws_leave_query(left, s->probe.key, s->index);
    ws_search *s = further->searches;
    for (; unanswered; unanswered &= unanswered - 1) {
        size_t i = ws_first_bit(unanswered);
        ws_probe p = ws_probe_of_nonzero(&t, keys[i]);
        ws_walk walk = {p.home, 0};
        if (p.key == 0 || ws_hint_tag(&t, ws_header(&t, p.home), ws_tag(p))) {
            ws_leave_query(left, p.key, first + i);
        } else if (design_next(&t, p, &walk)) {
            ws_prefetch(&t, ws_header(&t, walk.bucket));
            s->probe = p;
            s->walk = walk;
            s++->index = first + i;
        }
    }
    further->count = (size_t)(s - further->searches);
}

static void ws_query_leftovers(const ws_view *view, const ws_batch *batch,
                               ws_leftover_queries *left)
{
    int8_t results[WS_MOST_LEFTOVER_QUERIES];
    ws_batch rest = {
        .count = left->count, .keys = left->keys, .answers = left->keys, .results = results};
    ws_query_by_search(view, &rest, 0);
    for (size_t i = 0; batch->answers && i < rest.count; i++)
        batch->answers[left->places[i]] = rest.answers[i];
    for (size_t i = 0; batch->results && i < rest.count; i++)
        batch->results[left->places[i]] = results[i];
    left->count = 0;
}

#endif
