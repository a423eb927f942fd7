/* Calls on the table as a whole: size, clear and figures. */
#include <string.h>
#include <unistd.h>

#include "loader/system/forks.h"
#include "loader/table/forked.h"
#include "loader/table/generations.h"
#include "loader/table/storage.h"

#define INFO_V1_SIZE (offsetof(ws_info, device) + sizeof(int32_t))

uint64_t ws_size(ws_table *table)
{
    uint64_t size = 0;
    if (!table) {
        (void)fail_null("the table");
        return 0;
    }
    if (prepare_to_read_all(table) == WS_OK)
        (void)count_keys(table, &size);
    return size;
}

static ws_status empty(ws_table *table, uint64_t keys)
{
    const table_storage *storage = current_storage(table);
    UNFORKABLE; /* or a child would have half a table, whose remaining keys might not be found */
    ws_status status =
        table->backend->zero(&table->attached, storage->view.memory, storage->bytes, keys);
    if (status != WS_OK)
        return status;
    if (is_torn(table))
        mark_as_mended(table);
    if (table->companion)
        table->companion->after_clear(table->companion);
    return WS_OK;
}

ws_status ws_clear(ws_table *table)
{
    if (!table)
        return fail_null("the table");
    uint64_t keys;
    ws_status status = storage_count(table, current_storage(table), &keys);
    return status == WS_OK ? empty(table, keys) : status;
}

/* The second is for a container that was given the GPU and not its driver, or a CPU-only build. */
static bool has_gpu(void)
{
    return cuda_has_seen_a_gpu() || access("/dev/nvidiactl", F_OK) == 0;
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
    table_storage storage = describe_storage(table);
    ws_info ours = {
        .size = size < sizeof ours ? size : sizeof ours,
        .backend = table->backend->id,
        .design = plugin->name,
        .file = table->library.file,
        .processor = table->attached.processor,
        .fallback = table->fallback,
        .capacity = storage.capacity,
        .slots = storage.plan.slots,
        .bytes = storage.bytes,
        .seed = storage.seed,
        .buckets = storage.plan.buckets,
        .load_factor = table->config.load_factor,
        .flags = table->config.flags,
        .capabilities = plugin->capabilities,
        .threads = table->config.threads,
        .bucket_slots = plugin->bucket_slots,
        .tile = plugin->tile,
        .device = table->config.device,
        .max_capacity = table->config.max_capacity,
        .has_unused_gpu = table->fallback && has_gpu(),
        .limits = plugin->limits,
    };
    memcpy(info, &ours, ours.size);
    return WS_OK;
}

uint64_t ws_primary_bucket(ws_table *table, uint64_t key)
{
    if (!table) {
        (void)fail_null("the table");
        return 0;
    }
    reading read = begin_reading(table);
    uint64_t bucket = table->library.vtable.primary_bucket(&read.storage->view, key);
    end_reading(table, read);
    return bucket;
}

uint64_t ws_bucket_count(ws_table *table)
{
    if (!table)
        (void)fail_null("the table");
    return table ? describe_storage(table).plan.buckets : 0;
}

ws_status ws_observe(ws_table *table, ws_observer_fn observer, void *context)
{
    if (!table)
        return fail_null("the table");
    if (!table->backend->has_host_calls || !(table->library.vtable.capabilities & WS_CAN_OBSERVE))
        return fail(WS_ERR_UNSUPPORTED,
                    "only a CPU table of an instrumented plugin can be observed");
    ws_view *view = &current_storage(table)->view;
    view->observer = table->gate.observer = observer;
    view->observer_context = table->gate.observer_context = context;
    return WS_OK;
}
