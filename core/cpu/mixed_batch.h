/* Batches in which each key has its own operation. Their order is not promised, so a part at a time
 * is sorted into a batch of each kind, whose loops have no branch on the operation. */
#ifndef WS_CORE_CPU_MIXED_BATCH_H
#define WS_CORE_CPU_MIXED_BATCH_H

#include "core/cpu/query_batch.h"
#include "core/cpu/repeats.h"

/* Runs a batch of one operation. */
static ws_status ws_run_uniform(const ws_view *view, const ws_batch *batch, int64_t *growth)
{
    if (ws_is_worth_merging(batch))
        return ws_run_repeats(view, batch, growth);
    if (batch->op != WS_OP_QUERY)
        return ws_run_writes(view, batch, growth);
    ws_run_queries(view, batch);
    *growth = 0;
    return WS_OK;
}

/* Runs those of the operations in [first, end) that are `op`, and counts them off `*left`. */
static ws_status ws_run_kind(const ws_view *view, const ws_batch *mixed, size_t first, size_t end,
                             ws_op op, size_t *left, int64_t *growth)
{
    uint16_t places[WS_PART_KEYS];
    uint64_t keys[WS_PART_KEYS], values[WS_PART_KEYS];
    int8_t results[WS_PART_KEYS];
    size_t count = 0;
    for (size_t i = first; i < end; i++) {
        places[count] = (uint16_t)(i - first);
        count += mixed->ops[i] == op;
    }
    if (count == 0)
        return WS_OK;
    for (size_t i = 0; i < count; i++)
        keys[i] = mixed->keys[first + places[i]];
    for (size_t i = 0; op == WS_OP_UPSERT && i < count; i++)
        values[i] = ws_value_at(mixed, first + places[i]);

    ws_batch batch = {.size = sizeof batch,
                      .op = op,
                      .merge = mixed->merge,
                      .count = count,
                      .keys = keys,
                      .values = values,
                      .answers = values,
                      .results = results};
    int64_t grown;
    ws_status worst = ws_run_uniform(view, &batch, &grown);

    for (size_t i = 0; op == WS_OP_QUERY && mixed->answers && i < count; i++)
        mixed->answers[first + places[i]] = values[i];
    for (size_t i = 0; mixed->results && i < count; i++)
        mixed->results[first + places[i]] = results[i];
    *left -= count;
    *growth += grown;
    return worst;
}

static __attribute__((noinline)) ws_status ws_run_mixed(const ws_view *view, const ws_batch *batch,
                                                        int64_t *growth)
{
    /* Erases go first, to make room. */
    static const ws_op kinds[] = {WS_OP_ERASE, WS_OP_UPSERT, WS_OP_QUERY};
    ws_status worst = WS_OK;
    *growth = 0;
    for (size_t first = 0; first < batch->count; first += WS_PART_KEYS) {
        size_t left = batch->count - first < WS_PART_KEYS ? batch->count - first : WS_PART_KEYS;
        size_t end = first + left;
        for (size_t kind = 0; kind < sizeof kinds / sizeof *kinds && left > 0; kind++)
            worst =
                ws_worse(worst, ws_run_kind(view, batch, first, end, kinds[kind], &left, growth));
        for (size_t i = first; left > 0 && i < end; i++) {
            if (batch->ops[i] > WS_OP_ERASE) {
                ws_report(batch, i, WS_ERR_INVALID);
                worst = ws_worse(worst, WS_ERR_INVALID);
            }
        }
    }
    return worst;
}

#endif
