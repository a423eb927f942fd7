/* A batch of upserts or of erases should never wait for memory, least of all with a lock held. Two
 * paths see to that, and this file chooses between them:
 *
 *   write_fast_path.h   for tagged designs, while most writes touch only the key's home bucket
 *   write_stages.h      for everything else, in three steps that share write_state.h:
 *                       hash and prefetch; search (write_look.h); lock and write (write_commit.h)
 *
 * Both pick a slot with no lock, and then check it under the lock with write_at_slot.h. */
#ifndef WS_CORE_CPU_WRITE_BATCH_H
#define WS_CORE_CPU_WRITE_BATCH_H

#include "core/cpu/write_fast_path.h"
#include "core/cpu/write_stages.h"

static __attribute__((noinline)) ws_status ws_write_leftovers(const ws_view *view,
                                                              const ws_batch *batch,
                                                              const ws_leftover_writes *left,
                                                              int64_t *size_change)
{
    uint64_t keys[WS_MOST_LEFTOVER_WRITES], values[WS_MOST_LEFTOVER_WRITES];
    int8_t results[WS_MOST_LEFTOVER_WRITES];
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
    ws_status worst = ws_run_stages(view, &rest, size_change);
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

static ws_status ws_run_writes(const ws_view *view, const ws_batch *batch, int64_t *size_change)
{
    *size_change = 0;
    if (batch->op == WS_OP_ERASE && (view->flags & WS_FLAG_INSERT_ONLY))
        return ws_refuse_all(batch, WS_ERR_UNSUPPORTED);
    ws_batch rest = *batch;
    ws_status worst = WS_OK;
    ws_write_path path = WS_TAGS && rest.count >= WS_FEWEST_FAST_WRITES
                             ? ws_choose_fast_path(view, &rest)
                             : WS_NO_FAST_PATH;
    for (bool pays = path != WS_NO_FAST_PATH; pays && rest.count >= WS_FEWEST_FAST_WRITES;) {
        ws_leftover_writes left;
        size_t taken = ws_write_by_fast_path(view, path, &rest, &left);
        pays = !ws_leaves_too_many(taken, left.count);
        *size_change += (int64_t)(taken - left.count) *
                        ws_size_change(rest.op, path == WS_FOR_INSERTS ? WS_INSERTED : WS_OK);
        worst = ws_worse(worst, ws_write_leftovers(view, &rest, &left, size_change));
        ws_skip_writes(&rest, taken);
    }
    return rest.count > 0 ? ws_worse(worst, ws_run_stages(view, &rest, size_change)) : worst;
}

#endif
