/* Iceberg hashing. A key lives in its front-yard bucket or, if that was full when it came, in the
 * emptier of two backyard buckets. Keys never move. Writers hold the front bucket's lock. */
#define WS_SUMMARY "iceberg hashing: a front yard and a two-choice backyard"
#define WS_MAX_PROBES (2048 / WS_SLOTS)
#define WS_SPREADS_SPILLS 1
#define WS_HOME_COUNTS_ALL 1
#define WS_HOME_TAKES_UP_TO WS_SLOTS
#include "core/kit.h"

#define FRONT_YARD_PERCENT 83

WS_FN uint64_t backyard(const ws_store *t, ws_probe p, unsigned choice)
{
    return t->homes + ws_choice(p, 1 + choice, t->buckets - t->homes);
}

static inline ws_shape design_shape(uint64_t slots)
{
    ws_shape shape = ws_prime_shape(slots);
    shape.homes = shape.buckets * FRONT_YARD_PERCENT / 100;
    return shape;
}

WS_FN bool design_next(const ws_store *t, ws_probe p, ws_walk *walk)
{
    unsigned step = walk->step & ~WS_NONE_SPILT;
    if (step >= 2)
        return ws_sequence_next(t, p, WS_SPILL_COUNTER, 2, walk);
    return (step > 0 || ws_may_be_away(t, p, walk)) && ws_walk_to(walk, backyard(t, p, step));
}

WS_FN ws_slot design_claim(const ws_store *t, ws_probe p)
{
    ws_slot slot = ws_bucket_claim(t, p.home, p);
    if (ws_is_slot(slot))
        return slot;
    slot = ws_two_choice_claim(t, p, backyard(t, p, 0), backyard(t, p, 1));
    if (ws_is_slot(slot))
        ws_two_choice_count(t, p, backyard(t, p, 0), backyard(t, p, 1), slot.bucket, 1);
    return slot;
}

WS_FN void design_release(const ws_store *t, ws_probe p, ws_slot slot)
{
    ws_slot_free(t, slot);
    ws_two_choice_count(t, p, backyard(t, p, 0), backyard(t, p, 1), slot.bucket, -1);
}

WS_FN void design_prefetch_claim(const ws_store *t, ws_probe p)
{
    if (ws_free_slots(t, p.home))
        return;
    ws_claim_prefetch(t, backyard(t, p, 0), p);
    ws_claim_prefetch(t, backyard(t, p, 1), p);
}
