/* In a flat table a key may need any number of cache lines, and whether it needs another is a
 * toss-up. So a batch goes in rounds. Each looks, with no branch on what it sees, at one bucket for
 * each of some dozens of keys, and prefetches for the next round: the homes of new keys, and the
 * next buckets of the keys that it did not settle. This file has what queries and writes share. */
#ifndef WS_CORE_CPU_FLAT_ROUNDS_H
#define WS_CORE_CPU_FLAT_ROUNDS_H

#include "core/cpu/results.h"

#ifndef NEWK
#define NEWK 48
#endif
enum { WS_NEW_IN_A_ROUND = NEWK, WS_MOST_IN_A_ROUND = 256 };

/* A search whose bucket is on its way. */
typedef struct ws_visit {
    uint64_t *block;
    uint64_t key; /* as stored */
    uint64_t hash;
    uint32_t index, step;
} ws_visit;

typedef struct ws_round {
    ws_visit visits[WS_MOST_IN_A_ROUND];
    size_t count;
} ws_round;

/* How many keys may start beside a round, all of whose own may go on. */
WS_FN size_t ws_room_for_new_keys(const ws_round *current, size_t left)
{
    size_t room = WS_MOST_IN_A_ROUND - current->count;
    room = room < WS_NEW_IN_A_ROUND ? room : WS_NEW_IN_A_ROUND;
    return left < room ? left : room;
}

WS_FN void ws_start_visit(const ws_store *t, const uint64_t *keys, size_t index, ws_visit *visit)
{
    ws_probe p = ws_probe_of(t, keys[index]);
    *visit = (ws_visit){(uint64_t *)ws_pairs(t, p.home), p.key, p.hash, (uint32_t)index, 0};
    ws_prefetch(t, visit->block);
}

/* For a visit that found its bucket full of other keys. False if the key has no more buckets. */
WS_FN bool ws_visit_next(const ws_store *t, const ws_visit *last, ws_visit *next)
{
    /* The key 0 is not at the home of its hash, but its own bucket is never full. */
    ws_probe p = {last->key, last->hash, ws_scale(last->hash, t->homes)};
    ws_walk walk = {(uint64_t)((char *)last->block - t->memory) / WS_BUCKET_BYTES, last->step};
    if (__builtin_expect(!design_next(t, p, &walk), 0))
        return false;
    *next = (ws_visit){(uint64_t *)ws_pairs(t, walk.bucket), p.key, p.hash, last->index, walk.step};
    ws_prefetch(t, next->block);
    return true;
}

#endif
