/* The CPU back end: batches shared out over the pool. */
#include <stdio.h>
#include <string.h>
#include <time.h>

#include "loader/cpu/ledger.h"
#include "loader/cpu/memory.h"
#include "loader/cpu/pool.h"
#include "loader/cpu/shares.h"

enum { LEAST_FOR_A_THREAD = 2 * SHARE };

static ws_status attach(attachment *at)
{
    snprintf(at->processor, sizeof at->processor, "%s", at->host_isa_name);
    return WS_OK;
}

static void detach(attachment *at)
{
    (void)at;
}

static ws_status copy(attachment *at, void *to, const void *from, size_t bytes)
{
    (void)at;
    memmove(to, from, bytes);
    return WS_OK;
}

static ws_status wait_for_all(attachment *at)
{
    (void)at;
    return WS_OK;
}

static ws_status wait_for_stream(attachment *at, void *stream)
{
    (void)stream;
    return wait_for_all(at);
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

typedef struct shared_batch {
    const ws_host_entries *host;
    const ws_view *view;
    share_supply supply;
    int64_t growth;
    int32_t worst;
} shared_batch;

typedef struct own_shares {
    shared_batch *of;
    int64_t growth;
} own_shares;

static void run_share(void *context, const ws_batch *share)
{
    own_shares *own = context;
    int64_t growth = 0;
    lower_to(&own->of->worst, own->of->host->run_batch(own->of->view, share, &growth));
    own->growth += growth;
}

static void run_shares(void *context)
{
    shared_batch *shared = context;
    own_shares own = {shared, 0};
    take_shares(&shared->supply, run_share, &own);
    if (is_only(shared->supply.batch, WS_OP_QUERY))
        return;
    cpu_ledger_add(shared->view, own_stripe(), own.growth);
    __atomic_fetch_add(&shared->growth, own.growth, __ATOMIC_RELAXED);
}

static void share_out(attachment *at, uint64_t keys, void (*work)(void *context), void *context)
{
    uint64_t useful = keys / LEAST_FOR_A_THREAD;
    unsigned threads = useful < at->config->threads ? (unsigned)useful : at->config->threads;
    pool_run(work, context, threads > 1 ? threads - 1 : 0);
}

static ws_status run(attachment *at, const ws_view *view, const ws_batch *batch, run_mode mode,
                     batch_outcome *outcome)
{
    (void)mode;
    shared_batch shared = {at->host, view, supply_of(batch), 0, WS_OK};
    share_out(at, batch->count, run_shares, &shared);
    *outcome = (batch_outcome){(ws_status)shared.worst, shared.growth};
    if (batch->status)
        lower_to(batch->status, outcome->worst);
    return WS_OK;
}

static ws_status export_range(attachment *at, const ws_view *view, uint64_t first, uint64_t *end,
                              uint64_t *keys, uint64_t *values, uint64_t *count)
{
    *count = at->host->export_range(view, first, *end, keys, values);
    return WS_OK;
}

const table_backend cpu_backend = {
    .id = WS_BACKEND_CPU,
    .attach = attach,
    .detach = detach,
    .allocate = cpu_allocate,
    .release = cpu_release,
    .zero = cpu_zero,
    .copy = copy,
    .wait = wait_for_stream,
    .wait_for_all = wait_for_all,
    .time = time_work,
    .run = run,
    .share_out = share_out,
    .export_range = export_range,
};
