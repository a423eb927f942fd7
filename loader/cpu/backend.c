/* The CPU back end: host memory, the plugin's host entry points, and the pool's threads. */
#include <stdio.h>
#include <time.h>

#include "loader/cpu/export.h"
#include "loader/cpu/ledger.h"
#include "loader/cpu/memory.h"
#include "loader/cpu/pool.h"
#include "loader/cpu/sharing.h"

enum { PAIRS_ON_THE_STACK = 2048 };

static ws_status attach(attachment *at)
{
    snprintf(at->processor, sizeof at->processor, "%s", at->host_isa_name);
    at->ledger_stripes = stripe_count();
    return WS_OK;
}

static uint64_t spare_bytes(attachment *at, uint64_t wanted)
{
    (void)at;
    return wanted;
}

static ws_status can_reach(attachment *at, const void *pointer, bool *is_so)
{
    (void)at;
    (void)pointer;
    *is_so = true;
    return WS_OK;
}

static ws_status wait_for_nothing(attachment *at)
{
    (void)at;
    return WS_OK;
}

static ws_status wait_for_stream(attachment *at, void *stream)
{
    (void)stream;
    return wait_for_nothing(at);
}

static ws_status time_work(attachment *at, void *stream, ws_status (*work)(void *), void *context,
                           double *seconds)
{
    (void)at;
    (void)stream;
    struct timespec start, end;
    clock_gettime(CLOCK_MONOTONIC, &start);
    ws_status status = work(context);
    clock_gettime(CLOCK_MONOTONIC, &end);
    *seconds = (double)(end.tv_sec - start.tv_sec) + (double)(end.tv_nsec - start.tv_nsec) * 1e-9;
    return status;
}

static ws_status run(attachment *at, const ws_view *view, const ws_batch *batch, run_mode mode,
                     batch_outcome *outcome)
{
    (void)mode;
    *outcome = (batch_outcome){.is_counted = true};
    ws_status worst = at->host->run_batch(view, batch, &outcome->size_change);
    outcome->worst = worst < 0 ? worst : WS_OK;
    if (!is_only(batch, WS_OP_QUERY))
        cpu_ledger_add(view, own_stripe(), outcome->size_change);
    if (batch->status)
        lower_to(batch->status, outcome->worst);
    return WS_OK;
}

static ws_status lower_status(attachment *at, int32_t *status, ws_status worst)
{
    (void)at;
    lower_to(status, worst);
    return WS_OK;
}

static ws_status count_keys(attachment *at, const ws_view *view, uint64_t *size)
{
    *size = sum_of_ledger(at, view->ledger);
    return WS_OK;
}

/* Returns the lowest error of any key. */
static ws_status insert_copied(attachment *at, const pair_copy *copy, const ws_batch *pairs)
{
    batch_outcome outcome;
    if (!at->host->insert_absent || copy->may_repeat_keys) {
        run(at, &copy->to, pairs, RUN_BLOCKING, &outcome);
        return outcome.worst;
    }
    ws_status worst = at->host->insert_absent(&copy->to, pairs->count, pairs->keys, pairs->values);
    cpu_ledger_add(&copy->to, own_stripe(), (int64_t)pairs->count);
    return worst;
}

static ws_status copy_pairs(attachment *at, pair_copy *copy, uint64_t first, uint64_t end)
{
    uint64_t keys[PAIRS_ON_THE_STACK], values[PAIRS_ON_THE_STACK];
    ws_batch pairs = {.size = sizeof pairs, .op = WS_OP_UPSERT, .keys = keys, .values = values};
    ws_status worst = WS_OK;
    for (uint64_t stop; worst == WS_OK && first < end; first = stop) {
        stop = end - first < PAIRS_ON_THE_STACK ? end : first + PAIRS_ON_THE_STACK;
        pairs.count = at->host->export_range(copy->from, first, stop, keys, values);
        if (pairs.count > 0)
            worst = insert_copied(at, copy, &pairs);
    }
    lower_to(&copy->worst, worst);
    return WS_OK;
}

const table_backend cpu_backend = {
    .id = WS_BACKEND_CPU,
    .has_host_calls = true,
    .attach = attach,
    .detach = cpu_free_kept_scratch,
    .allocate = cpu_allocate,
    .release = cpu_release,
    .take_scratch = cpu_take_scratch,
    .release_in_order = cpu_give_scratch,
    .spare_bytes = spare_bytes,
    .zero = cpu_zero,
    .copy = cpu_copy,
    .copy_in_order = cpu_copy,
    .read = cpu_copy,
    .can_reach = can_reach,
    .wait = wait_for_stream,
    .settle = wait_for_nothing,
    .wait_for_others = wait_for_nothing,
    .time = time_work,
    .run = run,
    .lower_status = lower_status,
    .count_keys = count_keys,
    .export_page = cpu_export_page,
    .copy_pairs = copy_pairs,
    .run_spans = cpu_run_spans,
    .call_helpers = cpu_call_helpers,
    .await_helpers = pool_await,
    .populate = cpu_populate,
};
