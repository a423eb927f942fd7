/* The loader reaches a design through a table of host entry points, and needs one for each
 * instruction set. This file is that table. It is compiled once for each, as WS_HOST_ENTRIES and
 * WS_HOST_ISA say. */
#include "core/cpu/export.h"
#include "core/cpu/fetch_batch.h"
#include "core/cpu/mixed_batch.h"

static ws_status host_upsert_with(const ws_view *view, uint64_t key, ws_update_fn update,
                                  void *context)
{
    ws_undo unwanted;
    return ws_host_upsert_with_undo(view, key, update, context, &unwanted);
}

static uint64_t *host_value_pointer(const ws_view *view, uint64_t key)
{
    ws_store t = ws_store_of(view, 1);
    return ws_do_value_pointer(&t, ws_probe_of(&t, key));
}

static ws_status host_run_batch(const ws_view *view, const ws_batch *batch, int64_t *size_change)
{
    if (batch->reserved == WS_BATCH_FETCHES)
        return ws_run_fetches(view, batch, size_change);
    if (batch->reserved == WS_BATCH_NEW_KEYS && !batch->ops)
        return ws_run_new_keys(view, batch, size_change);
    return batch->ops ? ws_run_mixed(view, batch, size_change)
                      : ws_run_uniform(view, batch, size_change);
}

extern const ws_host_entries WS_HOST_ENTRIES;
const ws_host_entries WS_HOST_ENTRIES = {
    .size = sizeof(ws_host_entries),
    .isa = WS_HOST_ISA,
    .upsert = ws_host_upsert,
    .query = ws_host_query,
    .erase = ws_host_erase,
    .upsert_with = host_upsert_with,
    .value_pointer = host_value_pointer,
    .run_batch = host_run_batch,
    .export_range = ws_host_export_range,
    .insert_absent = ws_host_insert_absent,
    .upsert_with_undo = ws_host_upsert_with_undo,
    .holds_lock = ws_host_holds_lock,
};
