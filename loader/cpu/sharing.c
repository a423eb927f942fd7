#include "loader/cpu/sharing.h"

#include "loader/cpu/pool.h"
#include "loader/system/cancellation.h"

void cpu_call_helpers(attachment *at, shared_work *work, uint64_t keys)
{
    uint32_t threads = useful_threads(at, keys);
    if (threads > 1)
        pool_post(work, threads - 1);
}

typedef struct span_supply {
    const span_work *work;
    uint64_t next;
} span_supply;

/* Spans begin in order, so one may wait for those before it. */
static void take_spans(void *context)
{
    span_supply *supply = context;
    const span_work *work = supply->work;
    for (uint64_t span;
         (span = __atomic_fetch_add(&supply->next, 1, __ATOMIC_RELAXED)) < work->spans;)
        work->run_span(work->parameter, span);
}

ws_status cpu_run_spans(attachment *at, const span_work *work)
{
    UNCANCELLABLE;
    shared_work shared = {.run = take_spans, .context = &(span_supply){work, 0}};
    uint64_t threads = smaller_of(useful_threads(at, work->effort), work->spans);
    if (threads > 1)
        pool_post(&shared, (unsigned)threads - 1);
    take_spans(shared.context);
    pool_await(&shared);
    return WS_OK;
}
