#include "loader/table/growing_batch.h"

#include <stdio.h>

#include "loader/cpu/shares.h"
#include "loader/table/generations.h"
#include "loader/table/growing_share.h"
#include "loader/table/growth.h"

/* Shorter kernels would spend their time waiting for recounts. */
enum { FEWEST_KEYS_A_KERNEL = 1 << 18 };

typedef struct growing_batch {
    ws_table *table;
    const ws_batch *batch;
    share_supply supply; /* on the CPU */
    uint64_t next;       /* on a device */
    int32_t worst;
    ws_status failure;
    char *why; /* in the caller's thread, since it may have come in another */
} growing_batch;

static void run_share(void *context, const ws_batch *share)
{
    growing_batch *b = context;
    ws_status worst = WS_OK, none = WS_OK;
    ws_status status = growing_share_run(b->table, share, &worst);
    lower_to(&b->worst, worst);
    if (status != WS_OK && __atomic_compare_exchange_n(&b->failure, &none, status, false,
                                                       __ATOMIC_RELAXED, __ATOMIC_RELAXED))
        snprintf(b->why, ERROR_TEXT_MAX, "%s", ws_last_error());
}

/* Each thread is a writer in its own right, so any may grow the table, and the others then help. */
static void run_shares(void *context)
{
    growing_batch *b = context;
    take_shares(&b->supply, run_share, b);
}

/* Launches as much of the batch as would fit if every key were new, or else none of it. */
static ws_status launch_what_fits(growing_batch *b, uint64_t least, run_mode mode)
{
    ws_table *table = b->table;
    uint64_t left = b->batch->count - b->next, wanted = least ? left : 0;
    batch_outcome outcome = {WS_OK, 0};
    gate_pass pass = gate_enter(&table->gate);
    if (!gate_take_room(&table->gate, &pass, least, wanted)) {
        gate_leave(&table->gate, pass, 0);
        return WS_OK;
    }
    ws_batch part = batch_slice(b->batch, b->next, wanted ? (uint64_t)pass.room : left);
    ws_status status =
        table->backend->run(&table->attached, &current_storage(table)->view, &part, mode, &outcome);
    gate_leave(&table->gate, pass, wanted ? (int64_t)part.count : 0);
    lower_to(&b->worst, outcome.worst);
    b->next += part.count;
    return status;
}

/* A graph cannot grow the table, and inserts keys that the gate knows nothing of, as a view does.
 */
static ws_status capture(growing_batch *b)
{
    __atomic_store_n(&b->table->has_lent_view, true, __ATOMIC_SEQ_CST);
    return launch_what_fits(b, 0, RUN_SUBMITTED);
}

static ws_status run_share_on_device(growing_batch *b, run_mode mode)
{
    ws_table *table = b->table;
    ws_status status =
        mode == RUN_SUBMITTED ? table->backend->wait(&table->attached, b->batch->stream) : WS_OK;
    ws_batch share = batch_slice(b->batch, b->next, SHARE);
    if (status == WS_OK)
        run_share(b, &share);
    b->next += SHARE;
    return status;
}

static ws_status run_on_device(growing_batch *b, run_mode mode)
{
    bool is_captured = false, only_erases = is_only(b->batch, WS_OP_ERASE);
    ws_status status =
        mode == RUN_SUBMITTED
            ? b->table->backend->is_capturing(&b->table->attached, b->batch->stream, &is_captured)
            : WS_OK;
    if (is_captured)
        return capture(b);
    bool must_recount = !only_erases && __atomic_load_n(&b->table->has_lent_view, __ATOMIC_SEQ_CST);
    while (status == WS_OK && b->next < b->batch->count && b->failure != WS_ERR_DEVICE) {
        uint64_t first = b->next, left = only_erases ? 0 : b->batch->count - first;
        uint64_t least = left < FEWEST_KEYS_A_KERNEL ? left : FEWEST_KEYS_A_KERNEL;
        if (must_recount)
            status = make_room_ahead(b->table, least);
        if (status == WS_OK)
            status = launch_what_fits(b, least, mode);
        if (status == WS_OK && b->next == first && must_recount)
            status = run_share_on_device(b, mode);
        must_recount = true;
    }
    return status;
}

static ws_status lower_callers_status(ws_table *table, int32_t *place, ws_status worst)
{
    int32_t seen = WS_OK;
    if (is_on_cpu(table)) {
        lower_to(place, worst);
        return WS_OK;
    }
    ws_status status = table->backend->wait_for_all(&table->attached);
    if (status == WS_OK)
        status = table->backend->copy(&table->attached, &seen, place, sizeof seen);
    if (status != WS_OK || seen <= worst)
        return status;
    seen = worst;
    return table->backend->copy(&table->attached, place, &seen, sizeof seen);
}

static ws_status run_queries(ws_table *table, const ws_batch *batch, run_mode mode)
{
    batch_outcome outcome = {WS_OK, 0};
    reading read = begin_reading(table);
    ws_status status =
        table->backend->run(&table->attached, &read.storage->view, batch, mode, &outcome);
    end_reading(table, read);
    return status;
}

ws_status growing_run(ws_table *table, const ws_batch *batch, run_mode mode, ws_status *worst)
{
    if (is_only(batch, WS_OP_QUERY))
        return run_queries(table, batch, mode);
    char why[ERROR_TEXT_MAX];
    growing_batch b = {.table = table, .batch = batch, .why = why};
    ws_status status = WS_OK;
    if (is_on_cpu(table)) {
        b.supply = supply_of(batch);
        table->backend->share_out(&table->attached, batch->count, run_shares, &b);
    } else {
        status = run_on_device(&b, mode);
    }
    *worst = (ws_status)b.worst;
    if (status == WS_OK && *worst < 0 && batch->status)
        status = lower_callers_status(table, batch->status, *worst);
    return status == WS_OK && b.failure != WS_OK ? fail(b.failure, "%s", why) : status;
}
