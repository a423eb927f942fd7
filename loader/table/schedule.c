#include "loader/table/schedule.h"

#include "loader/table/forked.h"
#include "loader/table/generations.h"
#include "loader/table/growing_launch.h"
#include "loader/table/growing_share.h"
#include "loader/table/shares.h"

typedef struct schedule {
    ws_table *table;
    const ws_batch *batch;
    run_mode mode;
    const side_job *side;
    /* NULL for writes to a growing table. Each of their shares passes the gate by itself and finds
     * the view there, so any thread may grow the table, and the others then help. */
    const ws_view *view;
    share_supply supply;
    int32_t worst;
    first_failure *failure;
} schedule;

static ws_status run_on_view(const schedule *s, const ws_batch *part, ws_status *worst)
{
    batch_outcome outcome = {0};
    ws_status status =
        s->table->backend->run(&s->table->attached, s->view, part, s->mode, &outcome);
    *worst = outcome.worst;
    return status;
}

static void run_share(void *context, const ws_batch *share)
{
    schedule *s = context;
    ws_status worst = WS_OK;
    keep_if_first(s->failure, s->view ? run_on_view(s, share, &worst)
                                      : growing_share_run(s->table, share, &worst));
    lower_to(&s->worst, worst);
}

static void run_shares(void *context)
{
    schedule *s = context;
    take_shares(&s->supply, run_share, s);
}

static ws_status run_side_job(const schedule *s)
{
    return s->side ? s->side->run(s->side->context) : WS_OK;
}

static void share_among_threads(schedule *s)
{
    shared_work work = {.run = run_shares, .context = s};
    s->supply = supply_of(&s->table->attached, s->batch);
    s->table->backend->call_helpers(&s->table->attached, &work, s->supply.effort);
    keep_if_first(s->failure, run_side_job(s));
    run_shares(s);
    s->table->backend->await_helpers(&work);
}

/* Keys that a growing table refuses are kept in `s->failure`, and do not stop the batch. */
static ws_status hand_out(schedule *s)
{
    if (s->table->backend->call_helpers) {
        share_among_threads(s);
        return WS_OK;
    }
    ws_status worst = WS_OK, status = run_side_job(s);
    if (status == WS_OK)
        status = s->view ? run_on_view(s, s->batch, &worst)
                         : growing_launch(s->table, s->batch, s->mode, &worst, s->failure);
    s->worst = worst;
    return status;
}

static ws_status run_queries(schedule *s)
{
    reading read = begin_reading(s->table);
    s->view = &read.storage->view;
    ws_status status = hand_out(s);
    end_reading(s->table, read);
    return status;
}

static ws_status run_writes(schedule *s)
{
    ws_table *table = s->table;
    ws_status status = mend_if_torn(table);
    if (status != WS_OK)
        return status;
    if (grows(table)) {
        status = hand_out(s);
        if (status == WS_OK && s->worst < 0 && s->batch->status)
            return table->backend->lower_status(&table->attached, s->batch->status,
                                                (ws_status)s->worst);
        return status;
    }
    int64_t *writer = gate_count_in(&table->gate);
    s->view = &current_storage(table)->view;
    status = hand_out(s);
    gate_count_out(writer);
    return status;
}

ws_status schedule_batch(ws_table *table, const ws_batch *batch, run_mode mode,
                         const side_job *side, ws_status *worst)
{
    UNCANCELLABLE;
    first_failure failure;
    failure.status = WS_OK; /* its text is too large to clear for every batch */
    schedule s = {.table = table, .batch = batch, .mode = mode, .side = side, .failure = &failure};
    ws_status status = is_only(batch, WS_OP_QUERY) ? run_queries(&s) : run_writes(&s);
    *worst = (ws_status)s.worst;
    return status == WS_OK ? report_failure(&failure) : status;
}
