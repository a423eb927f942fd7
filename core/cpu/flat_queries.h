/* A batch of queries in a flat table, by the ring of flat_ring.h. */
#ifndef WS_CORE_CPU_FLAT_QUERIES_H
#define WS_CORE_CPU_FLAT_QUERIES_H

#include "core/cpu/flat_ring.h"

WS_FN bool ws_visit_to_query(const ws_store *t, const ws_batch *batch, ws_ring_search *s,
                             void *unused)
{
    (void)unused;
    /* Slots fill in order, so if the key is not there the last says whether the bucket is full. */
    unsigned word =
        ws_first_bit(ws_hint_slots(t, s->block, s->key, false) | 1U << WS_LAST_SLOTS_WORD);
    ws_pair held = ws_slot_load(t, s->block + word);
    uint64_t differs = held.key != s->key;
    if ((differs & (held.key != 0)) && ws_move_on(t, s))
        return true;
    if (batch->answers)
        batch->answers[s->row] = ws_value_in(held.value) & (differs - 1);
    ws_report(batch, s->row, (ws_status)(differs * WS_NOT_FOUND));
    return false;
}

static __attribute__((noinline)) void ws_run_queries(const ws_view *view, const ws_batch *given)
{
    ws_store t = ws_store_of(view, 1);
    const ws_batch batch = *given;
    ws_go_round(&t, &batch, ws_visit_to_query, NULL);
}

#endif
