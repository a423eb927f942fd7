/* Bucketed linear probing: a ninth design, built outside the tree. docs/plugins.md walks through
 * it.
 *
 * A key lives in the first bucket at or after its home that had room when it came, and is counted
 * in each bucket that it passed. Keys never move. Writers hold the home's lock. */
#define WS_SUMMARY "bucketed linear probing"
#include "core/kit.h"

WS_FN uint64_t bucket_after(const ws_store *t, uint64_t bucket)
{
    return bucket + 1 == t->buckets ? 0 : bucket + 1;
}

/* Every bucket from the home up to the key's own counts the key as having gone past. */
WS_FN void count_passed(const ws_store *t, ws_probe p, uint64_t reached, int change)
{
    for (uint64_t bucket = p.home; bucket != reached; bucket = bucket_after(t, bucket))
        ws_count_overflow(t, bucket, ws_counter_of(p), change);
}

/* A stride of 1 visits every bucket, so any count will do. */
static inline ws_shape design_shape(uint64_t slots)
{
    uint64_t buckets = slots / WS_SLOTS + 1;
    ws_shape shape = {buckets, buckets, buckets * WS_SLOTS, 0};
    return shape;
}

/* Go on only if a key like this one went past. The limit ends a miss in a full table. */
WS_FN bool design_next(const ws_store *t, ws_probe p, ws_walk *walk)
{
    if (!ws_has_overflow(t, walk->bucket, ws_counter_of(p)) || walk->step + 1 >= ws_probe_limit(t))
        return false;
    return ws_walk_to(walk, bucket_after(t, walk->bucket));
}

/* The kit stores the pair after this returns, so the counts lead to the key before it is there. */
WS_FN ws_slot design_claim(const ws_store *t, ws_probe p)
{
    uint64_t bucket = p.home;
    for (unsigned step = 0; step < ws_probe_limit(t); step++) {
        ws_slot slot = ws_bucket_claim(t, bucket, p);
        if (ws_is_slot(slot)) {
            count_passed(t, p, bucket, 1);
            return slot;
        }
        bucket = bucket_after(t, bucket);
    }
    return ws_no_slot();
}

/* With its counts undone, an erased key leaves no trace. */
WS_FN void design_release(const ws_store *t, ws_probe p, ws_slot slot)
{
    ws_slot_free(t, slot);
    count_passed(t, p, slot.bucket, -1);
}

WS_FN void design_prefetch_claim(const ws_store *t, ws_probe p)
{
    if (!ws_free_slots(t, p.home))
        ws_claim_prefetch(t, bucket_after(t, p.home), p);
}
