/* The two orders of an export. The first positions go through memory in turn, which is fastest.
 *
 * The spread ones that follow take one slot of every bucket, then another of every bucket, and
 * visit the buckets by a golden-ratio stride. Any stretch of them is an even sample of the table,
 * so erasing one, or copying one into a table of the same seed, crowds no bucket.
 *
 * Internal to the kit. */
#ifndef WS_CORE_EXPORT_H
#define WS_CORE_EXPORT_H

#include "core/operations.h"

WS_FN uint64_t ws_first_spread_position(const ws_store *t)
{
    return (t->buckets + 1) * WS_SLOTS;
}

WS_FN ws_slot ws_slot_in_order(uint64_t position)
{
    return ws_slot_at(position / WS_SLOTS, (int)(position % WS_SLOTS));
}

/* A pass has a power of two steps, so that an odd stride visits all. Some are past the table. */
WS_FN ws_slot ws_spread_slot(const ws_store *t, uint64_t nth)
{
    unsigned bits = (unsigned)t->view->shape[WS_SHAPE_PASS_BITS];
    uint64_t steps = UINT64_C(1) << bits, step = nth & (steps - 1);
    uint64_t stride = UINT64_C(0x9e3779b97f4a7c15) >> (64 - bits) | 1;
    return ws_slot_at(step * stride & (steps - 1), (int)(((nth >> bits) + step) % WS_SLOTS));
}

/* False if there is no such slot, or it is empty. That is a toss-up, so it is no branch. */
WS_FN bool ws_export_slot(const ws_store *t, ws_slot slot, ws_pair *pair)
{
    bool exists = slot.bucket <= t->buckets;
    slot.bucket &= -(uint64_t)exists;
    *pair = ws_slot_read(t, slot);
    bool occupied = exists & (pair->key != 0);
    if (slot.bucket == t->buckets)
        pair->key = 0;
    return occupied;
}

WS_FN bool ws_pair_at(const ws_store *t, uint64_t position, ws_pair *pair)
{
    uint64_t spread = ws_first_spread_position(t);
    return ws_export_slot(
        t, position < spread ? ws_slot_in_order(position) : ws_spread_slot(t, position - spread),
        pair);
}

#endif
