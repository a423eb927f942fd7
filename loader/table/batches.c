/* The public calls on batches, which check their arguments and go to the scheduler. */
#include "loader/table/batches.h"

#include <inttypes.h>

#include "loader/system/version.h"
#include "loader/table/refusals.h"
#include "loader/table/schedule.h"

#define BATCH_V1_SIZE (offsetof(ws_batch, stream) + sizeof(void *))

static ws_status run_beside(ws_table *table, const ws_batch *batch, run_mode mode,
                            const side_job *side)
{
    if (!table)
        return fail(WS_ERR_INVALID, "the table is NULL");
    if (!batch->ops && (unsigned)batch->op > WS_OP_ERASE)
        return fail(WS_ERR_INVALID, "op %d is no WS_OP_* value", (int)batch->op);
    if (!has_merge(table, batch->merge))
        return refuse_merge(table, batch->merge);
    if (batch->count == 0)
        return WS_OK;
    if (!batch->keys)
        return fail(WS_ERR_INVALID, "the batch's keys are NULL");
    if (batch->count > SIZE_MAX / sizeof(uint64_t) / 2)
        return fail(WS_ERR_INVALID, "a batch of %" PRIu64 " keys is larger than any memory",
                    batch->count);
    ws_status worst = WS_OK, status = schedule_batch(table, batch, mode, side, &worst);
    return status == WS_OK && worst < 0 ? explain_status(table, worst) : status;
}

ws_status check_and_run(ws_table *table, const ws_batch *batch, run_mode mode)
{
    return run_beside(table, batch, mode, NULL);
}

ws_status ws_upsert_batch(ws_table *table, size_t n, const uint64_t *keys, const uint64_t *values,
                          ws_merge merge, int8_t *results)
{
    if (n > 0 && !values && (!table || table->library.vtable.limits.value_bits > 0))
        return fail(WS_ERR_INVALID,
                    "the batch's values are NULL; ws_submit() can give every key one value");
    ws_batch batch = {.size = sizeof batch,
                      .op = WS_OP_UPSERT,
                      .merge = merge,
                      .count = n,
                      .keys = keys,
                      .values = values,
                      .results = results};
    return check_and_run(table, &batch, RUN_BLOCKING);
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
    return check_and_run(table, &batch, RUN_BLOCKING);
}

static ws_status query(ws_table *table, size_t n, const uint64_t *keys, uint64_t *values,
                       int8_t *results, run_mode mode, const side_job *side)
{
    ws_batch batch = {.size = sizeof batch,
                      .op = WS_OP_QUERY,
                      .count = n,
                      .keys = keys,
                      .answers = values,
                      .results = results};
    return run_beside(table, &batch, mode, side);
}

ws_status table_query(ws_table *table, size_t n, const uint64_t *keys, uint64_t *values,
                      int8_t *results, const side_job *side)
{
    return query(table, n, keys, values, results, RUN_IN_ORDER, side);
}

ws_status ws_query_batch(ws_table *table, size_t n, const uint64_t *keys, uint64_t *values,
                         int8_t *results)
{
    return query(table, n, keys, values, results, RUN_BLOCKING, NULL);
}

ws_status ws_erase_batch(ws_table *table, size_t n, const uint64_t *keys, int8_t *results)
{
    ws_batch batch = {
        .size = sizeof batch, .op = WS_OP_ERASE, .count = n, .keys = keys, .results = results};
    return check_and_run(table, &batch, RUN_BLOCKING);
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
                          : check_and_run(table, &taken, RUN_SUBMITTED);
}
