/* The walks that designs share, each led by the counts of core/counts.h.
 *
 * All of this is for designs, except that ws_counter_in is internal. */
#ifndef WS_CORE_OVERFLOW_H
#define WS_CORE_OVERFLOW_H

#include "core/bucket.h"

/* A design may promise that a key away from home is counted there, by its ws_counter_of(). Most
 * misses are then told with no branch. */
#ifndef WS_HOME_COUNTS_ALL
#define WS_HOME_COUNTS_ALL 0
#endif

/* It may also promise that while a home has fewer keys than this, design_claim() takes a slot there
 * and does nothing else. Most inserts then go round it. */
#ifndef WS_HOME_TAKES_UP_TO
#define WS_HOME_TAKES_UP_TO 0
#endif

WS_FN bool ws_home_takes_key(uint32_t free_slots)
{
    return WS_HOME_TAKES_UP_TO == WS_SLOTS
               ? free_slots != 0
               : ws_count_bits(free_slots) > WS_SLOTS - WS_HOME_TAKES_UP_TO;
}

/* In a walk's step: the home had no keys along its sequence, so a GPU need not read it again. */
#define WS_NONE_SPILT 0x80000000U

/* ---- The key's double-hashing sequence, from its home ---- */

WS_FN ws_counter ws_counter_in(ws_probe p, uint64_t bucket, ws_counter counter)
{
    return WS_SPREADS_SPILLS && bucket != p.home ? ws_counter_of(p) : counter;
}

/* `detour` is the number of steps that the walk took outside the sequence. */
WS_FN bool ws_sequence_next(const ws_store *t, ws_probe p, ws_counter counter, unsigned detour,
                            ws_walk *walk)
{
    uint64_t bucket = walk->step == detour ? p.home : walk->bucket;
    return (WS_ON_CPU || walk->step < WS_NONE_SPILT) &&
           ws_has_overflow(t, bucket, ws_counter_in(p, bucket, counter)) &&
           walk->step - detour + 1 < ws_probe_limit(t) &&
           ws_walk_to(walk, ws_stride_from(t, p, bucket));
}

/* Claims the first free slot; the caller then counts the buckets that it passed. */
WS_FN ws_slot ws_sequence_claim(const ws_store *t, ws_probe p)
{
    if (WS_ON_CPU) {
        ws_slot slot = ws_bucket_claim(t, p.home, p); /* the first turn, apart, as in ws_locate() */
        if (__builtin_expect(ws_is_slot(slot), 1))
            return slot;
    }
    uint64_t bucket = p.home;
    for (unsigned step = 1;; step++) {
        ws_slot slot = ws_bucket_claim(t, bucket, p);
        if (ws_is_slot(slot) || step == ws_probe_limit(t))
            return slot;
        bucket = ws_stride_from(t, p, bucket);
    }
}

WS_FN void ws_sequence_count(const ws_store *t, ws_probe p, ws_counter counter, uint64_t reached,
                             int change)
{
    for (uint64_t bucket = p.home; bucket != reached; bucket = ws_stride_from(t, p, bucket))
        ws_count_overflow(t, bucket, ws_counter_in(p, bucket, counter), change);
}

/* ---- Two choices ---- */

/* For a walk's first step: whether the key may be anywhere but at home. */
WS_FN bool ws_may_be_away(const ws_store *t, ws_probe p, ws_walk *walk)
{
    if (!ws_has_overflow(t, p.home, ws_counter_of(p)))
        return false;
    if (!WS_ON_CPU && !ws_has_overflow(t, p.home, WS_SPILL_COUNTER))
        walk->step |= WS_NONE_SPILT;
    return true;
}

/* Claims a slot in the emptier bucket, the first on a tie. If that is full, the key spills along
 * its sequence: at the loads we size for this is rare, and it is why capacity always fits. */
WS_FN ws_slot ws_two_choice_claim(const ws_store *t, ws_probe p, uint64_t first, uint64_t second)
{
    uint32_t in_second = ws_free_slots(t, second), in_first = ws_free_slots(t, first);
    bool takes_second = ws_count_bits(in_second) > ws_count_bits(in_first);
    ws_slot slot =
        ws_claim_among(t, takes_second ? second : first, takes_second ? in_second : in_first, p);
    return __builtin_expect(ws_is_slot(slot), 1) ? slot : ws_sequence_claim(t, ws_probe_afresh(p));
}

/* Counts a key that lives in `bucket`, given its two choices. */
WS_FN void ws_two_choice_count(const ws_store *t, ws_probe p, uint64_t first, uint64_t second,
                               uint64_t bucket, int change)
{
    if (bucket == p.home)
        return;
    p = ws_probe_afresh(p);
    ws_count_overflow(t, p.home, ws_counter_of(p), change);
    if (bucket != first && bucket != second)
        ws_sequence_count(t, p, WS_SPILL_COUNTER, bucket, change);
}

#endif
