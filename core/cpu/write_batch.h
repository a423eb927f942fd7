/* Batches that write, on one CPU thread. Operations run in order, and two stages ahead of each
 * prefetch what it will touch: first its home, then whatever the home points to. */
#ifndef WS_CORE_CPU_WRITE_BATCH_H
#define WS_CORE_CPU_WRITE_BATCH_H

#include "core/operations.h"

enum { WS_STAGE = 8, WS_RING = 4 * WS_STAGE, WS_OP_MIXED = 0x100 };

WS_FN void ws_prefetch_beyond_home(const ws_store *t, ws_probe p, unsigned op)
{
    if (WS_TAGS) {
        uint32_t matches = ws_match_tags(t, ws_header(t, p.home), ws_tag(p));
        if (matches) {
            ws_prefetch(ws_pairs(t, p.home) + ws_first_bit(matches));
            return;
        }
        uint32_t free_slots = op == WS_OP_UPSERT ? ws_free_slots(t, p.home) : 0;
        if (free_slots)
            ws_prefetch(ws_pairs(t, p.home) + ws_nearest_slot(free_slots, p));
    }
    ws_walk walk = {p.home, 0};
    if (design_next(t, p, &walk))
        ws_bucket_prefetch(t, walk.bucket);
    if (op == WS_OP_UPSERT)
        design_prefetch_claim(t, p);
}

/* `every_op` is a constant, so that each kind of batch gets its own loop. */
WS_FN ws_status ws_run_in_order(const ws_view *view, const ws_batch *shared, unsigned every_op,
                                int64_t *growth)
{
    const ws_store store = ws_store_of(view, 1), *t = &store;
    const ws_batch batch = *shared;
    ws_probe ring[WS_RING];
    ws_status worst = WS_OK;
    int64_t grown = 0;

    for (size_t lead = 0; lead < batch.count + 2 * (size_t)WS_STAGE; lead++) {
        size_t middle = lead - WS_STAGE, i = middle - WS_STAGE; /* these wrap while it fills */
        if (lead < batch.count) {
            ring[lead % WS_RING] = ws_probe_of(t, batch.keys[lead]);
            ws_bucket_prefetch(t, ring[lead % WS_RING].home);
        }
        if (middle < batch.count)
            ws_prefetch_beyond_home(t, ring[middle % WS_RING],
                                    every_op == WS_OP_MIXED ? batch.ops[middle] : every_op);
        if (i >= batch.count)
            continue;
        unsigned op = every_op == WS_OP_MIXED ? batch.ops[i] : every_op;
        uint64_t value = op == WS_OP_UPSERT && batch.values ? batch.values[i] : batch.value;
        ws_status status = ws_do(t, op, ring[i % WS_RING], &value, batch.merge);
        if (op == WS_OP_QUERY && batch.answers)
            batch.answers[i] = value;
        if (batch.results)
            batch.results[i] = (int8_t)status;
        grown += ws_growth(op, status);
        worst = status < worst ? status : worst;
    }
    *growth = grown;
    return worst;
}

#endif
