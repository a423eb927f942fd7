/* In a flat table a key may need any number of cache lines. So a batch goes round a ring of
 * searches. Each visit looks at a bucket that was prefetched a lap before, and chooses one for the
 * next lap: the key's next bucket or, if it is done, the home of a new key. Prefetches are thus
 * spread over all the other work, atomics included. They go in short bursts, so that their page
 * walks overlap. */
#ifndef WS_CORE_CPU_FLAT_RING_H
#define WS_CORE_CPU_FLAT_RING_H

#include "core/cpu/results.h"

enum { WS_RING_SEARCHES = 48, WS_BURST = 8 };

typedef struct ws_ring_search {
    uint64_t *block;
    uint64_t key; /* as stored */
    uint64_t hash;
    size_t row;
    unsigned step;
} ws_ring_search;

WS_FN void ws_start_search(const ws_store *t, const ws_batch *batch, size_t row, ws_ring_search *s)
{
    ws_probe p = ws_probe_of(t, batch->keys[row]);
    uint64_t *block = (uint64_t *)ws_pairs(t, p.home);
    *s = (ws_ring_search){block, p.key, p.hash, row, 0};
}

/* For a search that found its bucket full of other keys. False if the key has no more buckets. */
WS_FN bool ws_move_on(const ws_store *t, ws_ring_search *s)
{
    ws_probe p = {s->key, s->hash, ws_scale(s->hash, t->homes)};
    ws_walk walk = {(uint64_t)((char *)s->block - t->memory) / WS_BUCKET_BYTES, s->step};
    if (p.home >= t->buckets) /* only the key 0 has such a home, and its bucket is never full */
        __builtin_unreachable();
    if (__builtin_expect(!design_next(t, p, &walk), 0))
        return false;
    s->step = walk.step;
    s->block = (uint64_t *)ws_pairs(t, walk.bucket);
    return true;
}

/* Looks at the search's bucket. Returns whether the search goes on. */
typedef bool ws_visitor(const ws_store *t, const ws_batch *batch, ws_ring_search *s, void *context);

/* Takes a lap for which there are enough new keys. Returns how many have been started in all. */
WS_FN size_t ws_take_lap(const ws_store *t, const ws_batch *batch, ws_ring_search *ring,
                         size_t started, ws_visitor *visit, void *context)
{
    for (ws_ring_search *burst = ring; burst < ring + WS_RING_SEARCHES; burst += WS_BURST) {
        ws_prefetch_keys(batch->keys + started);
        if (t->is_writer && batch->values)
            ws_prefetch_keys(batch->values + started);
        for (ws_ring_search *s = burst; s < burst + WS_BURST; s++)
            if (!visit(t, batch, s, context))
                ws_start_search(t, batch, started++, s);
#pragma GCC unroll 8
        for (size_t i = 0; i < WS_BURST; i++)
            ws_prefetch(t, burst[i].block);
    }
    return started;
}

/* Returns how many searches it has started. */
WS_FN size_t ws_fill_ring(const ws_store *t, const ws_batch *batch, ws_ring_search *ring)
{
    size_t started = 0;
    for (; started < batch->count && started < WS_RING_SEARCHES; started++) {
        ws_start_search(t, batch, started, ring + started);
        ws_prefetch(t, ring[started].block);
    }
    return started;
}

/* Runs the rest of the batch. */
WS_FN void ws_go_round(const ws_store *t, const ws_batch *batch, ws_ring_search *ring,
                       size_t started, ws_visitor *visit, void *context)
{
    ws_ring_search *end = ring + (started < WS_RING_SEARCHES ? started : WS_RING_SEARCHES);
    while (batch->count - started >= WS_RING_SEARCHES)
        started = ws_take_lap(t, batch, ring, started, visit, context);
    /* The ring shrinks as the last keys finish. */
    for (ws_ring_search *s = ring; end > ring; s = s < end ? s : ring) {
        bool goes_on = visit(t, batch, s, context);
        if (!goes_on && started == batch->count) {
            *s = *--end;
            continue;
        }
        if (!goes_on)
            ws_start_search(t, batch, started++, s);
        ws_prefetch(t, s++->block);
    }
}

#endif
