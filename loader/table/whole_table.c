/* Calls on the table as a whole: size, export, clear, growth and figures. */
#include <inttypes.h>
#include <string.h>

#include "loader/table/storage.h"

#define INFO_V1_SIZE (offsetof(ws_info, device) + sizeof(int32_t))

enum { PAIRS_MOVED_AT_ONCE = 1 << 17 };

uint64_t ws_size(ws_table *table)
{
    int64_t copied[WS_LEDGER_STRIPES * WS_LEDGER_STRIDE];
    if (!table) {
        (void)fail_null("the table");
        return 0;
    }
    const int64_t *ledger = table->storage.view.ledger;
    if (!is_on_cpu(table)) {
        if (table->backend->wait_for_all(&table->attached) != WS_OK ||
            table->backend->copy(&table->attached, copied, ledger, sizeof copied) != WS_OK)
            return 0;
        ledger = copied;
    }
    int64_t size = 0;
    for (size_t stripe = 0; stripe < WS_LEDGER_STRIPES; stripe++)
        size += __atomic_load_n(&ledger[stripe * WS_LEDGER_STRIDE], __ATOMIC_RELAXED);
    return size > 0 ? (uint64_t)size : 0; /* an erase can be counted before its insert */
}

ws_status ws_export(ws_table *table, uint64_t *cursor, size_t max, uint64_t *keys, uint64_t *values,
                    size_t *count)
{
    if (!table || !cursor || !count)
        return fail_null(table ? "the cursor or the count" : "the table");
    *count = 0;
    if (max == 0)
        return fail(WS_ERR_INVALID, "ws_export: max is 0, which would look like the end");
    uint64_t positions = table->storage.plan.positions, at = *cursor;
    size_t filled = 0;
    ws_status status = table->backend->wait_for_all(&table->attached);
    /* A range is never longer than the room left, so stop before the ranges get short. */
    while (status == WS_OK && at < positions && filled <= max / 2 && filled < max) {
        uint64_t end = positions - at < max - filled ? positions : at + (max - filled), got = 0;
        status = table->backend->export_range(&table->attached, &table->storage.view, at, &end,
                                              keys ? keys + filled : NULL,
                                              values ? values + filled : NULL, &got);
        at = end;
        filled += got;
    }
    if (status == WS_OK) {
        *cursor = at;
        *count = filled;
    }
    return status;
}

ws_status ws_clear(ws_table *table)
{
    if (!table)
        return fail_null("the table");
    ws_status status = table->backend->wait_for_all(&table->attached);
    return status == WS_OK ? table->backend->zero(&table->attached, table->storage.view.memory,
                                                  table->storage.bytes)
                           : status;
}

static ws_status move_pairs(ws_table *table, const table_storage *larger)
{
    void *buffer;
    ws_status status = table->backend->allocate(
        &table->attached, 2 * sizeof(uint64_t) * PAIRS_MOVED_AT_ONCE, WS_MEMORY_DEVICE, &buffer);
    if (status != WS_OK)
        return status;
    uint64_t *keys = buffer, *values = keys + PAIRS_MOVED_AT_ONCE, cursor = 0;
    for (size_t count = 1; status == WS_OK && count > 0;) {
        ws_status worst = WS_OK;
        status = ws_export(table, &cursor, PAIRS_MOVED_AT_ONCE, keys, values, &count);
        ws_batch batch = {.size = sizeof batch,
                          .op = WS_OP_UPSERT,
                          .count = count,
                          .keys = keys,
                          .values = values};
        if (count > 0)
            status = table->backend->run(&table->attached, &larger->view, &batch, false, &worst);
        if (status == WS_OK && worst != WS_OK)
            status = fail(worst, "ws_reserve: the keys do not fit the new table; ask for more");
    }
    table->backend->release(&table->attached, buffer, WS_MEMORY_DEVICE);
    return status;
}

ws_status ws_reserve(ws_table *table, uint64_t capacity)
{
    if (!table)
        return fail_null("the table");
    if (capacity <= table->config.capacity)
        return WS_OK;
    uint64_t size = ws_size(table); /* a table can hold more than its capacity */
    capacity = capacity > size ? capacity : size;
    table_storage larger;
    ws_status status = storage_create(table, capacity, &larger);
    if (status != WS_OK)
        return status;
    status = move_pairs(table, &larger);
    if (status != WS_OK) {
        storage_destroy(table, &larger);
        return status;
    }
    larger.view.observer = table->storage.view.observer;
    larger.view.observer_context = table->storage.view.observer_context;
    storage_destroy(table, &table->storage);
    table->storage = larger;
    table->config.capacity = capacity;
    return WS_OK;
}

ws_status ws_get_info(ws_table *table, ws_info *info)
{
    if (!table || !info)
        return fail_null(table ? "info" : "the table");
    uint32_t size = info->size ? info->size : INFO_V1_SIZE;
    if (size < INFO_V1_SIZE)
        return fail(WS_ERR_INVALID,
                    "ws_info.size is %u, which no version has; start from WS_INFO_INIT", size);
    const ws_plugin *plugin = &table->library.vtable;
    ws_info ours = {
        .size = size < sizeof ours ? size : sizeof ours,
        .backend = table->backend->id,
        .design = plugin->name,
        .file = table->library.file,
        .processor = table->attached.processor,
        .fallback = table->fallback,
        .capacity = table->config.capacity,
        .slots = table->storage.plan.slots,
        .bytes = table->storage.bytes,
        .seed = table->config.seed,
        .buckets = table->storage.plan.buckets,
        .load_factor = table->config.load_factor,
        .flags = table->config.flags,
        .capabilities = plugin->capabilities,
        .threads = table->config.threads,
        .bucket_slots = plugin->bucket_slots,
        .tile = plugin->tile,
        .device = table->config.device,
    };
    memcpy(info, &ours, ours.size);
    return WS_OK;
}

uint64_t ws_primary_bucket(ws_table *table, uint64_t key)
{
    if (!table)
        (void)fail_null("the table");
    return table ? table->library.vtable.primary_bucket(&table->storage.view, key) : 0;
}

uint64_t ws_bucket_count(ws_table *table)
{
    if (!table)
        (void)fail_null("the table");
    return table ? table->storage.plan.buckets : 0;
}

ws_status ws_observe(ws_table *table, ws_observer_fn observer, void *context)
{
    if (!table)
        return fail_null("the table");
    if (!is_on_cpu(table) || !(table->library.vtable.capabilities & WS_CAN_OBSERVE))
        return fail(WS_ERR_UNSUPPORTED,
                    "only a CPU table of an instrumented plugin can be observed");
    table->storage.view.observer = observer;
    table->storage.view.observer_context = context;
    return WS_OK;
}
