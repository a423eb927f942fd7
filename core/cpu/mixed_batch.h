/* When each key of a batch has its own operation, a branch on the operation is mispredicted all the
 * time. The order of a batch is not promised, so each part of it is sorted into a batch of erases,
 * one of upserts and one of queries, whose loops have no such branch. */
#ifndef WS_CORE_CPU_MIXED_BATCH_H
#define WS_CORE_CPU_MIXED_BATCH_H

#include "core/cpu/repeats.h"

/* Runs a batch of one operation. */
static ws_status ws_run_uniform(const ws_view *view, const ws_batch *batch, int64_t *size_change)
{
    if (ws_is_worth_merging(batch))
        return ws_run_repeats(view, batch, size_change);
    if (batch->op != WS_OP_QUERY)
        return ws_run_writes(view, batch, size_change);
    ws_run_queries(view, batch);
    *size_change = 0;
    return WS_OK;
}

/* Runs those of the operations in [first, end) that are `op`, and counts them off `*left`. */
static ws_status ws_run_kind(const ws_view *view, const ws_batch *mixed, size_t first, size_t end,
                             ws_op op, size_t *left, int64_t *size_change)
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
    int64_t part_change;
    ws_status worst = ws_run_uniform(view, &batch, &part_change);

    for (size_t i = 0; op == WS_OP_QUERY && mixed->answers && i < count; i++)
        mixed->answers[first + places[i]] = values[i];
    for (size_t i = 0; mixed->results && i < count; i++)
        mixed->results[first + places[i]] = results[i];
    *left -= count;
    *size_change += part_change;
    return worst;
}

static __attribute__((noinline)) ws_status ws_run_mixed(const ws_view *view, const ws_batch *batch,
                                                        int64_t *size_change)
{
    /* Erases go first, to make room. */
    static const ws_op kinds[] = {WS_OP_ERASE, WS_OP_UPSERT, WS_OP_QUERY};
    ws_status worst = WS_OK;
    *size_change = 0;
    for (size_t first = 0; first < batch->count; first += WS_PART_KEYS) {
        size_t left = batch->count - first < WS_PART_KEYS ? batch->count - first : WS_PART_KEYS;
        size_t end = first + left;
        for (size_t kind = 0; kind < sizeof kinds / sizeof *kinds && left > 0; kind++)
            worst = ws_worse(worst,
                             ws_run_kind(view, batch, first, end, kinds[kind], &left, size_change));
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
