/* Double hashing. A key lives in the first bucket of its sequence that had room when it came, and
 * is counted in each bucket that it passed. Keys never move. Writers hold the home's lock. */
#define WS_SUMMARY "double hashing"
#define WS_MAX_PROBES (2048 / WS_SLOTS)
#define WS_HOME_COUNTS_ALL 1
#define WS_HOME_TAKES_UP_TO WS_SLOTS
#include "core/kit.h"

static inline ws_shape design_shape(uint64_t slots)
{
    return ws_prime_shape(slots);
}

WS_FN bool design_next(const ws_store *t, ws_probe p, ws_walk *walk)
{
    return ws_sequence_next(t, p, ws_counter_of(p), 0, walk);
}

WS_FN ws_slot design_claim(const ws_store *t, ws_probe p)
{
    ws_slot slot = ws_sequence_claim(t, p);
    if (ws_is_slot(slot))
        ws_sequence_count(t, p, ws_counter_of(p), slot.bucket, 1);
    return slot;
}

WS_FN void design_release(const ws_store *t, ws_probe p, ws_slot slot)
{
    ws_slot_free(t, slot);
    ws_sequence_count(t, p, ws_counter_of(p), slot.bucket, -1);
}

WS_FN void design_prefetch_claim(const ws_store *t, ws_probe p)
{
    if (!ws_free_slots(t, p.home))
        ws_claim_prefetch(t, ws_stride_from(t, p, p.home), p);
}
