/* A batch of queries in a flat table, by the ring of flat_ring.h. */
#ifndef WS_CORE_CPU_FLAT_QUERIES_H
#define WS_CORE_CPU_FLAT_QUERIES_H

#include "core/cpu/flat_ring.h"

/* The compiler branches on whether the key is there, unless it is kept from knowing. That costs a
 * tenth where all keys hit or all miss, and saves up to half where some do each. */
WS_FN bool ws_visit_to_query(const ws_store *t, const ws_batch *batch, ws_ring_search *s,
                             bool hides_outcome, size_t *hits)
{
    /* Slots fill in order, so if the key is not there the last says whether the bucket is full. */
    unsigned word =
        ws_first_bit(ws_hint_slots(t, s->block, s->key, false) | 1U << WS_LAST_SLOTS_WORD);
    ws_pair held = ws_slot_load(t, s->block + word);
    uint64_t differs = held.key != s->key;
    if ((hides_outcome ? ws_afresh(held.key & -differs) != 0 : differs & (held.key != 0)) &&
        ws_move_on(t, s))
        return true;
    if (batch->answers)
        batch->answers[s->row] = ws_value_in(held.value) & (differs - 1);
    ws_report(batch, s->row, (ws_status)(differs * WS_NOT_FOUND));
    if (hits)
        *hits += 1 - differs;
    return false;
}

WS_FN bool ws_visit_among_mixed(const ws_store *t, const ws_batch *batch, ws_ring_search *s,
                                void *hits)
{
    return ws_visit_to_query(t, batch, s, true, hits);
}

WS_FN bool ws_visit_among_alike(const ws_store *t, const ws_batch *batch, ws_ring_search *s,
                                void *hits)
{
    return ws_visit_to_query(t, batch, s, false, hits);
}

/* The first lap is a sample, which chooses between the two. */
static __attribute__((noinline)) void ws_run_queries(const ws_view *view, const ws_batch *given)
{
    enum { FEWEST_OF_EACH = 3 };
    ws_store t = ws_store_of(view, 1);
    const ws_batch batch = *given;
    ws_ring_search ring[WS_RING_SEARCHES];
    size_t hits = 0, filled = ws_fill_ring(&t, &batch, ring), started = filled;
    if (batch.count - started >= WS_RING_SEARCHES)
        started = ws_take_lap(&t, &batch, ring, started, ws_visit_among_mixed, &hits);
    if (hits >= FEWEST_OF_EACH && started - filled - hits >= FEWEST_OF_EACH)
        while (batch.count - started >= WS_RING_SEARCHES)
            started = ws_take_lap(&t, &batch, ring, started, ws_visit_among_mixed, NULL);
    ws_go_round(&t, &batch, ring, started, ws_visit_among_alike, NULL);
}

#endif
