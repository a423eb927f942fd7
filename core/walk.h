/* Places in a table: a slot, and how far a search has got along a key's buckets.
 *
 * All of this is for designs, except that ws_slot_words is internal. */
#ifndef WS_CORE_WALK_H
#define WS_CORE_WALK_H

#include "core/hash.h"

/* The most buckets that one sequence visits, so that a full table answers in bounded time. A design
 * may lower it, if so many in a row are never all full at 95% load. */
#ifndef WS_MAX_PROBES
#define WS_MAX_PROBES 2048
#endif

typedef struct ws_slot {
    uint64_t bucket;
    uint64_t value; /* of a key that was found */
    int index;      /* -1: no slot */
} ws_slot;

WS_FN ws_slot ws_slot_at(uint64_t bucket, int index)
{
    ws_slot slot = {bucket, 0, index};
    return slot;
}

WS_FN ws_slot ws_no_slot(void)
{
    return ws_slot_at(0, -1);
}

WS_FN bool ws_is_slot(ws_slot slot)
{
    return slot.index >= 0;
}

WS_FN uint64_t *ws_slot_words(const ws_store *t, ws_slot slot)
{
    return (uint64_t *)ws_pairs(t, slot.bucket) + (ptrdiff_t)slot.index * WS_SLOT_WORDS;
}

/* Where a search is: it starts at the key's home, at step 0. */
typedef struct ws_walk {
    uint64_t bucket;
    unsigned step;
} ws_walk;

WS_FN bool ws_walk_to(ws_walk *walk, uint64_t bucket)
{
    walk->bucket = bucket;
    walk->step++;
    return true;
}

WS_FN unsigned ws_probe_limit(const ws_store *t)
{
    return t->buckets < WS_MAX_PROBES ? (unsigned)t->buckets : WS_MAX_PROBES;
}

/* Moves to the next bucket of the key's double-hashing sequence, whatever any counts say. */
WS_FN bool ws_sequence_step(const ws_store *t, ws_probe p, ws_walk *walk)
{
    return p.home < t->buckets && walk->step + 1 < ws_probe_limit(t) &&
           ws_walk_to(walk, ws_stride_from(t, p, walk->bucket));
}

#endif
