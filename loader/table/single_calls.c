/* The public calls on one key. On a CPU table they call the plugin directly, because a single call
 * is only some dozens of instructions. Any other case runs as a batch of one key. */
#include "loader/table/batches.h"
#include "loader/table/callback.h"
#include "loader/table/forked.h"
#include "loader/table/growing_calls.h"
#include "loader/table/refusals.h"

static __attribute__((noinline)) ws_status run_as_batch(ws_table *table, ws_op op, uint64_t key,
                                                        uint64_t value, ws_merge merge,
                                                        uint64_t *answer)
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
    ws_status status = check_and_run(table, &batch, RUN_SINGLE);
    return status == WS_OK ? (ws_status)result : status;
}

static inline ws_status with_error_message(const ws_table *table, ws_status status)
{
    return status < 0 ? explain_status(table, status) : status;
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

/* True if a single write to a growing table can skip the batch machinery. A plugin from before
 * upsert_with_undo cannot: it may be cancelled while it waits for a lock, and a batch prevents
 * that. */
static bool may_skip_batch(ws_table *table)
{
    return table && prepare_single_writes(table) == WS_OK && grows(table) &&
           table->backend->has_host_calls && table->library.host.upsert_with_undo;
}

static __attribute__((noinline)) ws_status count_and_explain(const ws_table *table,
                                                             ws_status status, int size_change)
{
    cpu_ledger_add(table->direct_view, own_stripe(), size_change);
    return with_error_message(table, status);
}

/* As count_and_explain(), with no call that would make its caller save more registers. */
static inline ws_status count_inline(const ws_table *table, ws_status status, int size_change)
{
    int core = core_at_hand();
    if (__builtin_expect((core | status) < 0, 0))
        return count_and_explain(table, status, size_change);
    cpu_ledger_add(table->direct_view, (unsigned)core & stripe_mask, size_change);
    return status;
}

static __attribute__((noinline)) ws_status upsert_indirectly(ws_table *table, uint64_t key,
                                                             uint64_t value, ws_merge merge)
{
    bool may_try = may_skip_batch(table) && has_merge(table, merge);
    ws_status status = may_try ? growing_try_upsert(table, key, value, merge) : WS_ERR_FULL;
    return status == WS_ERR_FULL ? run_as_batch(table, WS_OP_UPSERT, key, value, merge, NULL)
                                 : with_error_message(table, status);
}

ws_status ws_upsert(ws_table *table, uint64_t key, uint64_t value, ws_merge merge)
{
    const ws_view *view = table ? writers_view(table) : NULL;
    if (__builtin_expect(!view || !has_merge(table, merge), 0))
        return upsert_indirectly(table, key, value, merge);
    ws_status status = table->library.host.upsert(view, key, value, merge);
    if (status != WS_OK)
        return count_inline(table, status, status == WS_INSERTED);
    /* A second atomic would cost a flat design's add up to a fifth of its speed. */
    if (is_specialised(table))
        fence_after_atomic();
    else
        fence_after_write();
    return status;
}

static __attribute__((noinline)) ws_status query_indirectly(ws_table *table, uint64_t key,
                                                            uint64_t *value)
{
    uint64_t unwanted;
    if (table && table->direct_view)
        return table->library.host.query(table->direct_view, key, &unwanted);
    if (!table || !table->backend->has_host_calls)
        return run_as_batch(table, WS_OP_QUERY, key, 0, WS_MERGE_REPLACE, value);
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
    if (!may_skip_batch(table))
        return run_as_batch(table, WS_OP_ERASE, key, 0, WS_MERGE_REPLACE, NULL);
    return with_error_message(table, growing_erase(table, key));
}

ws_status ws_erase(ws_table *table, uint64_t key)
{
    const ws_view *view = table ? writers_view(table) : NULL;
    if (!view)
        return erase_indirectly(table, key);
    ws_status status = table->library.host.erase(view, key);
    return count_inline(table, status, -(status == WS_OK));
}

static ws_status upsert_with(ws_table *table, uint64_t key, ws_update_fn update, void *context)
{
    ws_status result, status = prepare_single_writes(table);
    if (status != WS_OK)
        return status;
    if (grows(table)) {
        status = growing_upsert_with(table, key, update, context, &result);
        return status == WS_OK ? with_error_message(table, result) : status;
    }
    status = run_callback(table, table->direct_view, key, update, context, NULL);
    return count_and_explain(table, status, (status == WS_INSERTED) - (status == WS_ERASED));
}

/* A callback may fork. The child then returns into a table that other threads have left torn, so it
 * changes nothing there, and carries out the callback's decision once the table has been mended. */
typedef struct decision {
    const ws_table *table;
    ws_update_fn update;
    void *context;
    bool is_put_off;
    ws_action action;
    uint64_t value;
} decision;

static ws_action decide(void *context, uint64_t key, uint64_t *value, bool found)
{
    decision *d = context;
    if (d->is_put_off) {
        *value = d->value;
        return d->action;
    }
    uint64_t tears = d->table->tears;
    d->action = d->update(d->context, key, value, found);
    d->value = *value;
    d->is_put_off = d->table->tears != tears;
    return d->is_put_off ? WS_ACTION_KEEP : d->action;
}

ws_status ws_upsert_with(ws_table *table, uint64_t key, ws_update_fn update, void *context)
{
    if (!table || !update)
        return fail_null(table ? "the callback" : "the table");
    if (is_specialised(table))
        return fail(WS_ERR_UNSUPPORTED,
                    "%s has no lock to run a callback under; use a ws_merge, or a general design",
                    table->library.vtable.name);
    if (!table->backend->has_host_calls)
        return fail(
            WS_ERR_UNSUPPORTED,
            "a host callback cannot run on a CUDA table; call ws_tile_upsert_with() from a kernel");
    decision d = {.table = table, .update = update, .context = context};
    ws_status status = upsert_with(table, key, decide, &d);
    return d.is_put_off ? upsert_with(table, key, decide, &d) : status;
}

ws_status ws_value_pointer(ws_table *table, uint64_t key, uint64_t **pointer)
{
    if (!table || !pointer)
        return fail_null(table ? "the pointer" : "the table");
    *pointer = NULL;
    if (!table->backend->has_host_calls)
        return fail(
            WS_ERR_UNSUPPORTED,
            "the host cannot point into a CUDA table; call ws_tile_value_pointer() from a kernel");
    if (!(table->library.vtable.capabilities & WS_CAN_STABLE))
        return fail(WS_ERR_UNSUPPORTED, "%s moves its keys, so it has no value pointers",
                    table->library.vtable.name);
    if (table->library.vtable.limits.value_bits < 64)
        return fail(WS_ERR_UNSUPPORTED, "%s has no 64-bit values to point to",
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
