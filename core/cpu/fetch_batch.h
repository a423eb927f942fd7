/* An upsert that reports its key's earlier value cannot be merged with other upserts of that key,
 * as the usual batch paths would do. So these batches run one key at a time, prefetching ahead. */
#ifndef WS_CORE_CPU_FETCH_BATCH_H
#define WS_CORE_CPU_FETCH_BATCH_H

#include "core/cpu/paths.h"

enum { WS_FETCHES_AHEAD = 16 };

static __attribute__((noinline)) ws_status
ws_run_fetches(const ws_view *view, const ws_batch *batch, int64_t *size_change)
{
    ws_store t = ws_store_of(view, 1);
    ws_status worst = WS_OK;
    t.is_writer = true;
    *size_change = 0;
    for (size_t i = 0; i < batch->count; i++) {
        if (i + WS_FETCHES_AHEAD < batch->count)
            ws_begin_write(&t, batch->keys[i + WS_FETCHES_AHEAD]);
        ws_status status = WS_ERR_INVALID;
        if (!batch->ops || batch->ops[i] == WS_OP_UPSERT) {
            uint64_t value = ws_value_at(batch, i);
            status = ws_do_fetch_upsert(&t, ws_probe_of(&t, batch->keys[i]), &value, batch->merge);
            batch->answers[i] = value;
        }
        ws_report(batch, i, status);
        *size_change += status == WS_INSERTED;
        worst = ws_worse(worst, status);
    }
    return worst;
}

#endif
