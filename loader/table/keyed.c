/* Upserts, queries and erases, one at a time and in batches. */
#include "loader/table/keyed.h"

#include <inttypes.h>

#include "loader/table/callback.h"
#include "loader/table/forked.h"
#include "loader/table/growing_batch.h"
#include "loader/table/growing_calls.h"
#include "loader/table/growth.h"
#include "loader/table/version.h"

#define BATCH_V1_SIZE (offsetof(ws_batch, stream) + sizeof(void *))

/* Plugins give only a status, so the words are ours. */
static __attribute__((cold)) ws_status explain(const ws_table *table, ws_status status)
{
    if (status == WS_ERR_FULL && grows(table))
        return fail(status, "%s had no room for a key, though the table was not full; try again",
                    table->library.vtable.name);
    if (status == WS_ERR_FULL)
        return fail_full(current_storage(table)->capacity);
    if (status == WS_ERR_UNSUPPORTED)
        return fail(status, "cannot erase from a table opened with WS_FLAG_INSERT_ONLY");
    return fail(status, "an operation is no ws_op, or a callback's result is no ws_action");
}

static inline bool knows(const ws_table *table, ws_merge merge)
{
    return __builtin_expect((unsigned)merge <= WS_MERGE_ADD_F64, 1) ||
           ((unsigned)merge <= WS_MERGE_MAX_F64 &&
            (table->library.vtable.capabilities & WS_CAN_SIGNED_MERGES));
}

static ws_status refuse_as_too_old(const ws_table *table, const char *what)
{
    return fail(WS_ERR_UNSUPPORTED, "%s does not have %s; compile %s against this version's kit",
                table->library.vtable.name, what, table->library.file);
}

static ws_status refuse_merge(const ws_table *table, ws_merge merge)
{
    static const char *const names[] = {"WS_MERGE_MIN_I64", "WS_MERGE_MAX_I64", "WS_MERGE_MIN_F64",
                                        "WS_MERGE_MAX_F64"};
    if ((unsigned)merge > WS_MERGE_MAX_F64)
        return fail(WS_ERR_INVALID, "merge %d is no WS_MERGE_* value", (int)merge);
    return refuse_as_too_old(table, names[merge - WS_MERGE_MIN_I64]);
}

static ws_status run_checked(ws_table *table, const ws_batch *batch, run_mode mode,
                             batch_outcome *outcome)
{
    UNCANCELLABLE;
    bool writes = !is_only(batch, WS_OP_QUERY);
    ws_status status = writes ? mend_if_torn(table) : WS_OK;
    if (status != WS_OK)
        return status;
    if (grows(table))
        return growing_run(table, batch, mode, &outcome->worst);
    int64_t *writer = writes ? gate_count_in(&table->gate) : NULL;
    status =
        table->backend->run(&table->attached, &current_storage(table)->view, batch, mode, outcome);
    if (writer)
        gate_count_out(writer);
    return status;
}

static ws_status run(ws_table *table, const ws_batch *batch, run_mode mode)
{
    if (!table)
        return fail(WS_ERR_INVALID, "the table is NULL");
    if (!batch->ops && (unsigned)batch->op > WS_OP_ERASE)
        return fail(WS_ERR_INVALID, "op %d is no WS_OP_* value", (int)batch->op);
    if (!knows(table, batch->merge))
        return refuse_merge(table, batch->merge);
    if (batch->count == 0)
        return WS_OK;
    if (!batch->keys)
        return fail(WS_ERR_INVALID, "the batch's keys are NULL");
    if (batch->count > SIZE_MAX / sizeof(uint64_t) / 2)
        return fail(WS_ERR_INVALID, "a batch of %" PRIu64 " keys is larger than any memory",
                    batch->count);
    batch_outcome outcome = {WS_OK, 0};
    ws_status status = run_checked(table, batch, mode, &outcome);
    return status == WS_OK && outcome.worst < 0 ? explain(table, outcome.worst) : status;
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
    ws_status status = run(table, &batch, RUN_SINGLE);
    return status == WS_OK ? (ws_status)result : status;
}

static inline ws_status worded(const ws_table *table, ws_status status)
{
    return status < 0 ? explain(table, status) : status;
}

static inline const ws_view *writers_view(const ws_table *table)
{
    return __atomic_load_n(&table->writers_view, __ATOMIC_ACQUIRE); /* pairs with the store below */
}

static ws_status prepare_single_writes(ws_table *table)
{
    ws_status status = mend_if_torn(table);
    if (status == WS_OK && !writers_view(table) && table->direct_view)
        __atomic_store_n(&table->writers_view, table->direct_view, __ATOMIC_SEQ_CST);
    return status;
}

/* Otherwise it goes as a batch of one. A plugin with no undo may be cancelled as it waits. */
static bool may_write_through_gate(ws_table *table)
{
    return table && prepare_single_writes(table) == WS_OK && grows(table) && is_on_cpu(table) &&
           table->library.host.upsert_with_undo;
}

static __attribute__((noinline)) ws_status counted(const ws_table *table, ws_status status,
                                                   int growth)
{
    cpu_ledger_add(writers_view(table), own_stripe(), growth);
    return worded(table, status);
}

/* As counted(), with no call that would make its caller save more registers. */
static inline ws_status counted_quickly(const ws_table *table, ws_status status, int growth)
{
    int core = core_at_hand();
    if (__builtin_expect((core | status) < 0, 0))
        return counted(table, status, growth);
    cpu_ledger_add(writers_view(table), (unsigned)core % WS_LEDGER_STRIPES, growth);
    return status;
}

static __attribute__((noinline)) ws_status upsert_indirectly(ws_table *table, uint64_t key,
                                                             uint64_t value, ws_merge merge)
{
    bool may_try = may_write_through_gate(table) && knows(table, merge);
    ws_status status = may_try ? growing_try_upsert(table, key, value, merge) : WS_ERR_FULL;
    return status == WS_ERR_FULL ? run_one(table, WS_OP_UPSERT, key, value, merge, NULL)
                                 : worded(table, status);
}

ws_status ws_upsert(ws_table *table, uint64_t key, uint64_t value, ws_merge merge)
{
    const ws_view *view = table ? writers_view(table) : NULL;
    if (__builtin_expect(!view || !knows(table, merge), 0))
        return upsert_indirectly(table, key, value, merge);
    ws_status status = table->library.host.upsert(view, key, value, merge);
    if (status != WS_OK)
        return counted_quickly(table, status, status == WS_INSERTED);
    fence_after_write();
    return status;
}

static __attribute__((noinline)) ws_status query_indirectly(ws_table *table, uint64_t key,
                                                            uint64_t *value)
{
    uint64_t unwanted;
    if (table && table->direct_view)
        return table->library.host.query(table->direct_view, key, &unwanted);
    if (!table || !is_on_cpu(table))
        return run_one(table, WS_OP_QUERY, key, 0, WS_MERGE_REPLACE, value);
    return growing_query(table, key, value ? value : &unwanted);
}

ws_status ws_query(ws_table *table, uint64_t key, uint64_t *value)
{
    if (__builtin_expect(!table || !value || !table->direct_view, 0))
        return query_indirectly(table, key, value);
    return table->library.host.query(table->direct_view, key, value);
}

static __attribute__((noinline)) ws_status erase_indirectly(ws_table *table, uint64_t key)
{
    if (!may_write_through_gate(table))
        return run_one(table, WS_OP_ERASE, key, 0, WS_MERGE_REPLACE, NULL);
    return worded(table, growing_erase(table, key));
}

ws_status ws_erase(ws_table *table, uint64_t key)
{
    const ws_view *view = table ? writers_view(table) : NULL;
    if (!view)
        return erase_indirectly(table, key);
    ws_status status = table->library.host.erase(view, key);
    return counted_quickly(table, status, -(status == WS_OK));
}

ws_status ws_upsert_with(ws_table *table, uint64_t key, ws_update_fn update, void *context)
{
    if (!table || !update)
        return fail_null(table ? "the callback" : "the table");
    if (!is_on_cpu(table))
        return fail(
            WS_ERR_UNSUPPORTED,
            "a host callback cannot run on a CUDA table; call ws_tile_upsert_with() from a kernel");
    ws_status result, status = prepare_single_writes(table);
    if (status != WS_OK)
        return status;
    if (grows(table)) {
        status = growing_upsert_with(table, key, update, context, &result);
        return status == WS_OK ? worded(table, result) : status;
    }
    status = run_callback(table, table->direct_view, key, update, context, NULL);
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
    if (grows(table))
        return fail(WS_ERR_UNSUPPORTED,
                    "a table with WS_FLAG_GROW moves its keys, so it has no value pointers");
    ws_status status = mend_if_torn(table); /* which would make the pointer stale */
    if (status != WS_OK)
        return status;
    *pointer = table->library.host.value_pointer(table->direct_view, key);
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
    return run(table, &batch, RUN_BLOCKING);
}

ws_status ws_fetch_upsert_batch(ws_table *table, size_t n, const uint64_t *keys,
                                const uint64_t *values, ws_merge merge, uint64_t *before,
                                int8_t *results)
{
    if (table && !(table->library.vtable.capabilities & WS_CAN_FETCH))
        return refuse_as_too_old(table, "ws_fetch_upsert_batch()");
    if (n > 0 && (!values || !before))
        return fail_null(values ? "before" : "values");
    if (n > 0 && (before == values || before == keys))
        return fail(WS_ERR_INVALID, "ws_fetch_upsert_batch: before must be an array of its own");
    ws_batch batch = {.size = sizeof batch,
                      .op = WS_OP_UPSERT,
                      .merge = merge,
                      .reserved = WS_BATCH_FETCHES,
                      .count = n,
                      .keys = keys,
                      .values = values,
                      .answers = before,
                      .results = results};
    return run(table, &batch, RUN_BLOCKING);
}

ws_status insert_new_batch(ws_table *table, size_t n, const uint64_t *keys, const uint64_t *values,
                           int8_t *results)
{
    bool takes_hint = is_on_cpu(table) && (table->library.vtable.capabilities & WS_CAN_FETCH);
    ws_batch batch = {.size = sizeof batch,
                      .op = WS_OP_UPSERT,
                      .reserved = takes_hint ? WS_BATCH_NEW_KEYS : 0,
                      .count = n,
                      .keys = keys,
                      .values = values,
                      .results = results};
    return run(table, &batch, RUN_BLOCKING);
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
    return run(table, &batch, RUN_BLOCKING);
}

ws_status ws_erase_batch(ws_table *table, size_t n, const uint64_t *keys, int8_t *results)
{
    ws_batch batch = {
        .size = sizeof batch, .op = WS_OP_ERASE, .count = n, .keys = keys, .results = results};
    return run(table, &batch, RUN_BLOCKING);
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
                          : run(table, &taken, RUN_SUBMITTED);
}
