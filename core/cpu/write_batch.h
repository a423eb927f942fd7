/* Batches that write, on one CPU thread. Operations run in order, and two stages ahead of each
 * prefetch what it will touch: first its home, then whatever the home points to. */
#ifndef WS_CORE_CPU_WRITE_BATCH_H
#define WS_CORE_CPU_WRITE_BATCH_H

#include "core/cpu/stages.h"

enum { WS_OP_MIXED = 0x100 };

/* The first of the eight slots that a search of a plain bucket begins with. */
WS_FN unsigned ws_first_searched(ws_probe p)
{
    return ws_preferred_slot(p) & ~7U;
}

WS_FN void ws_prefetch_home(const ws_store *t, ws_probe p)
{
    ws_prefetch(ws_header(t, p.home));
    for (unsigned index = 0; !WS_TAGS && index < 8; index += 4)
        ws_prefetch(ws_pairs(t, p.home) + ws_first_searched(p) + index);
}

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
    } else if (ws_hint_keys(t, ws_pairs(t, p.home) + ws_first_searched(p), 8 - (WS_SLOTS == 7),
                            p.key)) {
        return;
    } else if (WS_SLOTS > 8) {
        ws_bucket_prefetch(t, p.home);
    }
    ws_walk walk = {p.home, 0};
    if (design_next(t, p, &walk))
        ws_bucket_prefetch(t, walk.bucket);
    if (op == WS_OP_UPSERT)
        design_prefetch_claim(t, p);
}

WS_FN ws_status ws_run_one(const ws_store *t, const ws_batch *batch, unsigned op, ws_probe p,
                           size_t i)
{
    uint64_t value = op == WS_OP_UPSERT && batch->values ? batch->values[i] : batch->value;
    ws_status status = ws_do(t, op, p, &value, batch->merge);
    if (op == WS_OP_QUERY && batch->answers)
        batch->answers[i] = value;
    if (batch->results)
        batch->results[i] = (int8_t)status;
    return status;
}

WS_FN unsigned ws_op_at(const ws_batch *batch, unsigned every_op, size_t i)
{
    return every_op == WS_OP_MIXED ? batch->ops[i] : every_op;
}

/* `every_op` is a constant, so that each kind of batch gets its own loop. */
WS_FN ws_status ws_run_in_order(const ws_view *view, const ws_batch *shared, unsigned every_op,
                                int64_t *growth)
{
    const ws_store store = ws_store_of(view, 1), *t = &store;
    const ws_batch batch = *shared;
    ws_stage stages[3], *coming = &stages[0], *near = &stages[1], *ready = &stages[2];
    ws_status worst = WS_OK;
    int64_t grown = 0;

    near->count = ready->count = 0;
    for (size_t first = 0; first < batch.count || near->count + ready->count > 0;
         first += WS_STAGE_KEYS) {
        ws_stage_keys(view, shared, first, coming);
        for (size_t i = 0, fetched = coming->count, looked = near->count; i < fetched || i < looked;
             i++) {
            if (i < fetched)
                ws_prefetch_home(t, ws_staged_probe(coming, i));
            if (i < looked)
                ws_prefetch_beyond_home(t, ws_staged_probe(near, i),
                                        ws_op_at(&batch, every_op, near->first + i));
        }
        for (size_t i = 0, count = ready->count; i < count; i++) {
            unsigned op = ws_op_at(&batch, every_op, ready->first + i);
            ws_status status =
                ws_run_one(t, &batch, op, ws_staged_probe(ready, i), ready->first + i);
            grown += ws_growth(op, status);
            worst = status < worst ? status : worst;
        }
        ws_stage *done = ready;
        ready = near;
        near = coming;
        coming = done;
    }
    *growth = grown;
    return worst;
}

#endif
