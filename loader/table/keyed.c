/* Upserts, queries and erases, one at a time and in batches. */
#include <inttypes.h>

#include "loader/cpu/ledger.h"
#include "loader/table/table.h"
#include "loader/table/version.h"

#define BATCH_V1_SIZE (offsetof(ws_batch, stream) + sizeof(void *))

/* Plugins give only a status, so the words are ours. */
static __attribute__((cold)) ws_status explain(const ws_table *table, ws_status status)
{
    if (status == WS_ERR_FULL)
        return fail(status,
                    "the table is full: it was sized for %" PRIu64
                    " keys; erase some, or grow it with ws_reserve()",
                    table->config.capacity);
    if (status == WS_ERR_UNSUPPORTED)
        return fail(status, "cannot erase from a table opened with WS_FLAG_INSERT_ONLY");
    return fail(status, "an operation is no ws_op, or a callback's result is no ws_action");
}

static ws_status check_merge(ws_merge merge)
{
    return (unsigned)merge <= WS_MERGE_ADD_F64
               ? WS_OK
               : fail(WS_ERR_INVALID, "merge %d is no WS_MERGE_* value", (int)merge);
}

static ws_status run(ws_table *table, const ws_batch *batch, bool may_enqueue)
{
    if (!table)
        return fail(WS_ERR_INVALID, "the table is NULL");
    if (!batch->ops && (unsigned)batch->op > WS_OP_ERASE)
        return fail(WS_ERR_INVALID, "op %d is no WS_OP_* value", (int)batch->op);
    if (check_merge(batch->merge) != WS_OK)
        return WS_ERR_INVALID;
    if (batch->count == 0)
        return WS_OK;
    if (!batch->keys)
        return fail(WS_ERR_INVALID, "the batch's keys are NULL");
    if (batch->count > SIZE_MAX / sizeof(uint64_t) / 2)
        return fail(WS_ERR_INVALID, "a batch of %" PRIu64 " keys is larger than any memory",
                    batch->count);
    ws_status worst = WS_OK;
    ws_status status =
        table->backend->run(&table->attached, &table->storage.view, batch, may_enqueue, &worst);
    return status == WS_OK && worst < 0 ? explain(table, worst) : status;
}

static __attribute__((noinline)) ws_status run_one(ws_table *table, ws_op op, uint64_t key,
                                                   uint64_t value, ws_merge merge, uint64_t *answer)
{
    int8_t result = WS_OK;
    ws_batch batch = {.size = sizeof batch,
                      .op = op,
                      .merge = merge,
                      .count = 1,
                      .keys = &key,
                      .value = value,
                      .answers = answer,
                      .results = &result};
    ws_status status = run(table, &batch, false);
    return status == WS_OK ? (ws_status)result : status;
}

static inline ws_status counted(const ws_table *table, ws_status status, int growth)
{
    cpu_ledger_add(&table->storage.view, growth);
    return status < 0 ? explain(table, status) : status;
}

ws_status ws_upsert(ws_table *table, uint64_t key, uint64_t value, ws_merge merge)
{
    if (!table || !is_on_cpu(table) || (unsigned)merge > WS_MERGE_ADD_F64)
        return run_one(table, WS_OP_UPSERT, key, value, merge, NULL);
    ws_status status = table->library.host.upsert(&table->storage.view, key, value, merge);
    return counted(table, status, status == WS_INSERTED);
}

ws_status ws_query(ws_table *table, uint64_t key, uint64_t *value)
{
    if (!table || !is_on_cpu(table))
        return run_one(table, WS_OP_QUERY, key, 0, WS_MERGE_REPLACE, value);
    uint64_t unwanted;
    return table->library.host.query(&table->storage.view, key, value ? value : &unwanted);
}

ws_status ws_erase(ws_table *table, uint64_t key)
{
    if (!table || !is_on_cpu(table))
        return run_one(table, WS_OP_ERASE, key, 0, WS_MERGE_REPLACE, NULL);
    ws_status status = table->library.host.erase(&table->storage.view, key);
    return counted(table, status, -(status == WS_OK));
}

ws_status ws_upsert_with(ws_table *table, uint64_t key, ws_update_fn update, void *context)
{
    if (!table || !update)
        return fail_null(table ? "the callback" : "the table");
    if (!is_on_cpu(table))
        return fail(
            WS_ERR_UNSUPPORTED,
            "a host callback cannot run on a CUDA table; call ws_tile_upsert_with() from a kernel");
    ws_status status = table->library.host.upsert_with(&table->storage.view, key, update, context);
    return counted(table, status, (status == WS_INSERTED) - (status == WS_ERASED));
}

ws_status ws_value_pointer(ws_table *table, uint64_t key, uint64_t **pointer)
{
    if (!table || !pointer)
        return fail_null(table ? "the pointer" : "the table");
    *pointer = NULL;
    if (!is_on_cpu(table))
        return fail(
            WS_ERR_UNSUPPORTED,
            "the host cannot point into a CUDA table; call ws_tile_value_pointer() from a kernel");
    if (!(table->library.vtable.capabilities & WS_CAN_STABLE))
        return fail(WS_ERR_UNSUPPORTED, "%s moves its keys, so it has no value pointers",
                    table->library.vtable.name);
    if (!(table->config.flags & WS_FLAG_INSERT_ONLY))
        return fail(WS_ERR_UNSUPPORTED,
                    "value pointers need a table opened with WS_FLAG_INSERT_ONLY");
    *pointer = table->library.host.value_pointer(&table->storage.view, key);
    return *pointer ? WS_OK : WS_NOT_FOUND;
}

ws_status ws_upsert_batch(ws_table *table, size_t n, const uint64_t *keys, const uint64_t *values,
                          ws_merge merge, int8_t *results)
{
    if (n > 0 && !values)
        return fail(WS_ERR_INVALID,
                    "the batch's values are NULL; ws_submit() can give every key one value");
    ws_batch batch = {.size = sizeof batch,
                      .op = WS_OP_UPSERT,
                      .merge = merge,
                      .count = n,
                      .keys = keys,
                      .values = values,
                      .results = results};
    return run(table, &batch, false);
}

ws_status ws_query_batch(ws_table *table, size_t n, const uint64_t *keys, uint64_t *values,
                         int8_t *results)
{
    ws_batch batch = {.size = sizeof batch,
                      .op = WS_OP_QUERY,
                      .count = n,
                      .keys = keys,
                      .answers = values,
                      .results = results};
    return run(table, &batch, false);
}

ws_status ws_erase_batch(ws_table *table, size_t n, const uint64_t *keys, int8_t *results)
{
    ws_batch batch = {
        .size = sizeof batch, .op = WS_OP_ERASE, .count = n, .keys = keys, .results = results};
    return run(table, &batch, false);
}

ws_status ws_submit(ws_table *table, const ws_batch *batch)
{
    ws_batch taken;
    ws_status status = batch ? copy_sized(&taken, sizeof taken, batch, BATCH_V1_SIZE, "ws_batch")
                             : fail_null("the batch");
    if (status != WS_OK)
        return status;
    taken.size = sizeof taken;
    return taken.reserved ? fail(WS_ERR_INVALID, "ws_batch.reserved must be 0")
                          : run(table, &taken, true);
}
