/* Batches of upserts, or of erases, on one CPU thread. They go through the sieve for as long as it
 * leaves few of them. */
#ifndef WS_CORE_CPU_WRITE_BATCH_H
#define WS_CORE_CPU_WRITE_BATCH_H

#include "core/cpu/write_sieve.h"
#include "core/cpu/write_stages.h"

static ws_status ws_refuse_all(const ws_batch *batch, ws_status status)
{
    for (size_t i = 0; i < batch->count; i++)
        ws_report(batch, i, status);
    return batch->count > 0 ? status : WS_OK;
}

static __attribute__((noinline)) ws_status ws_write_left(const ws_view *view, const ws_batch *batch,
                                                         const ws_left_writes *left,
                                                         int64_t *growth)
{
    uint64_t keys[WS_MOST_LEFT_WRITES], values[WS_MOST_LEFT_WRITES];
    int8_t results[WS_MOST_LEFT_WRITES];
    for (size_t i = 0; i < left->count; i++) {
        keys[i] = batch->keys[left->places[i]];
        values[i] = batch->op == WS_OP_UPSERT ? ws_value_at(batch, left->places[i]) : 0;
    }
    ws_batch rest = {.op = batch->op,
                     .merge = batch->merge,
                     .count = left->count,
                     .keys = keys,
                     .values = values,
                     .results = results};
    ws_status worst = ws_run_stages(view, &rest, growth);
    for (size_t i = 0; i < left->count; i++)
        ws_report(batch, left->places[i], (ws_status)results[i]);
    return worst;
}

WS_FN void ws_skip_writes(ws_batch *batch, size_t count)
{
    batch->count -= count;
    batch->keys += count;
    batch->values = batch->values ? batch->values + count : NULL;
    batch->results = batch->results ? batch->results + count : NULL;
}

static ws_status ws_run_writes(const ws_view *view, const ws_batch *batch, int64_t *growth)
{
    *growth = 0;
    if (batch->op == WS_OP_ERASE && (view->flags & WS_FLAG_INSERT_ONLY))
        return ws_refuse_all(batch, WS_ERR_UNSUPPORTED);
    ws_batch rest = *batch;
    ws_status worst = WS_OK;
    ws_write_sieve sieve = WS_TAGS && rest.count >= WS_FEWEST_SIFTED_WRITES
                               ? ws_choose_sieve(view, &rest)
                               : WS_NO_SIEVE;
    for (bool pays = sieve != WS_NO_SIEVE; pays && rest.count >= WS_FEWEST_SIFTED_WRITES;) {
        ws_left_writes left;
        size_t sifted = ws_sift_writes(view, sieve, &rest, &left);
        pays = !ws_leaves_too_many(sifted, left.count);
        *growth += (int64_t)(sifted - left.count) *
                   ws_growth(rest.op, sieve == WS_FOR_INSERTS ? WS_INSERTED : WS_OK);
        worst = ws_worse(worst, ws_write_left(view, &rest, &left, growth));
        ws_skip_writes(&rest, sifted);
    }
    return rest.count > 0 ? ws_worse(worst, ws_run_stages(view, &rest, growth)) : worst;
}

#endif
