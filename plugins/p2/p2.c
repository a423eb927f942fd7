/* Power-of-two-choice hashing. A key lives in the emptier of two buckets, but takes its home
 * without looking at the other while the home is under 75% full. Whether to search the other is
 * told by the home's overflow count, not by its fill, which erases can lower again. Keys never
 * move. Writers hold the home's lock. */
#define WS_SUMMARY "two choices, with a shortcut below 75% fill"
#define WS_MAX_PROBES (2048 / WS_SLOTS)
#define WS_SPREADS_SPILLS 1
#define WS_HOME_COUNTS_ALL 1
#define WS_HOME_TAKES_UP_TO (WS_SLOTS - WS_SLOTS / 4)
#include "core/kit.h"

WS_FN uint64_t second_choice(const ws_store *t, ws_probe p)
{
    return ws_stride_from(t, p, p.home);
}

static inline ws_shape design_shape(uint64_t slots)
{
    return ws_prime_shape(slots);
}

WS_FN bool design_next(const ws_store *t, ws_probe p, ws_walk *walk)
{
    if (walk->step > 0)
        return ws_sequence_next(t, p, WS_SPILL_COUNTER, 1, walk);
    return ws_may_be_away(t, p, walk) && ws_walk_to(walk, second_choice(t, p));
}

WS_FN ws_slot design_claim(const ws_store *t, ws_probe p)
{
    uint32_t free_slots = ws_free_slots(t, p.home);
    ws_slot slot = ws_claim_among(t, p.home, ws_home_takes_key(free_slots) ? free_slots : 0, p);
    if (ws_is_slot(slot))
        return slot;
    slot = ws_two_choice_claim(t, p, p.home, second_choice(t, p));
    if (ws_is_slot(slot))
        ws_two_choice_count(t, p, p.home, second_choice(t, p), slot.bucket, 1);
    return slot;
}

WS_FN void design_release(const ws_store *t, ws_probe p, ws_slot slot)
{
    ws_slot_free(t, slot);
    ws_two_choice_count(t, p, p.home, second_choice(t, p), slot.bucket, -1);
}

WS_FN void design_prefetch_claim(const ws_store *t, ws_probe p)
{
    if (!ws_home_takes_key(ws_free_slots(t, p.home)))
        ws_claim_prefetch(t, second_choice(t, p), p);
}
