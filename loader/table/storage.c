#include "loader/table/storage.h"

#include <inttypes.h>

#define MOST_SLOTS 0x1p46

/* The hash XORs its seed into the key, so near seeds would otherwise only swap near keys. */
static uint64_t spread(uint64_t seed)
{
    seed *= UINT64_C(0x9e3779b97f4a7c15);
    return seed ^ seed >> 32;
}

ws_status storage_create(ws_table *table, storage_order order, table_storage *storage)
{
    uint64_t capacity = order.capacity;
    const ws_plugin *plugin = &table->library.vtable;
    double slots = (double)(capacity + order.spare) / table->config.load_factor;
    if (capacity > WS_MAX_CAPACITY)
        return fail(WS_ERR_INVALID, "capacity is %" PRIu64 "; the limit is 2^44", capacity);
    if (slots > MOST_SLOTS)
        return fail(WS_ERR_INVALID,
                    "capacity %" PRIu64
                    " at load_factor %g needs more than the limit of 2^46 slots",
                    capacity, table->config.load_factor);
    ws_view view = {.seed = spread(order.seed),
                    .flags = table->config.flags,
                    .tile = plugin->tile,
                    .observer = table->gate.observer,
                    .observer_context = table->gate.observer_context};
    ws_plan plan = {.size = sizeof plan};
    plugin->plan((uint64_t)slots + 1, &view, &plan);
    *storage = (table_storage){.view = view,
                               .plan = plan,
                               .capacity = capacity,
                               .seed = order.seed,
                               .edition = order.edition};
    if (storage->plan.bytes == 0 || storage->plan.bytes >> 56 || storage->plan.slots < capacity)
        return fail(WS_ERR_PLUGIN, "%s: it planned no room for %" PRIu64 " keys",
                    table->library.file, capacity);
    uint64_t ledger_at = (storage->plan.bytes + 255) / 256 * 256;
    storage->bytes =
        ledger_at + sizeof(int64_t) * WS_LEDGER_STRIDE * table->attached.ledger_stripes;
    void *memory;
    ws_status status =
        table->backend->allocate(&table->attached, storage->bytes, WS_MEMORY_DEVICE, &memory);
    if (status != WS_OK)
        return fail(status, "a table of %" PRIu64 " keys: %s", capacity, ws_last_error());
    storage->view.memory = memory;
    storage->view.ledger = (int64_t *)(void *)(storage->view.memory + ledger_at);
    return WS_OK;
}

void storage_destroy(ws_table *table, table_storage *storage)
{
    void *memory = storage->view.memory;
    storage->view.memory = NULL; /* first, or a child forked now would free it again */
    if (memory)
        table->backend->release(&table->attached, memory, WS_MEMORY_DEVICE);
}

ws_status storage_count(ws_table *table, const table_storage *storage, uint64_t *size)
{
    *size = 0;
    return table->backend->count_keys(&table->attached, &storage->view, size);
}
