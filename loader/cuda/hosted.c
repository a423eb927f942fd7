#include "loader/cuda/hosted.h"

#include <math.h>

#include "loader/system/cancellation.h"
#include "loader/system/unwinding.h"

typedef struct hosted_work {
    cuda_visit visit;
    ws_status (*work)(void *context);
    void *context;
} hosted_work;

static ws_status run_hosted(void *context)
{
    hosted_work *hosted = context;
    restore_cancellation(&hosted->visit.cancellation); /* the work is the caller's */
    ws_status status = hosted->work(hosted->context);
    hold_off_cancellation();
    return status;
}

static void end_hosting(void *context)
{
    cuda_leave(&((hosted_work *)context)->visit);
}

ws_status cuda_run_as_current(attachment *at, ws_status (*work)(void *), void *context)
{
    hosted_work hosted = {cuda_enter(at->state), work, context};
    ws_status status = hosted.visit.status;
    if (status == WS_OK)
        status = run_or_undo(run_hosted, end_hosting, &hosted);
    end_hosting(&hosted);
    return status;
}

typedef struct timing {
    hosted_work hosted;
    CUevent start, end;
    CUstream stream;
    double *seconds;
} timing;

static ws_status create_event(CUevent *event)
{
    CUevent made;
    ws_status status = DRIVER(cuEventCreate, &made, CU_EVENT_DEFAULT);
    *event = status == WS_OK ? made : NULL;
    return status;
}

static ws_status time_between_events(void *context)
{
    timing *t = context;
    ws_status status = create_event(&t->start);
    if (status != WS_OK || (status = create_event(&t->end)) != WS_OK ||
        (status = DRIVER(cuEventRecord, t->start, t->stream)) != WS_OK)
        return status;
    status = run_hosted(&t->hosted);
    if (status >= WS_OK)
        status = DRIVER(cuEventRecord, t->end, t->stream);
    if (status != WS_OK || (status = DRIVER(cuEventSynchronize, t->end)) != WS_OK)
        return status;
    float milliseconds = NAN;
    CUresult result = driver.cuEventElapsedTime(&milliseconds, t->start, t->end);
    *t->seconds = result == CUDA_SUCCESS ? (double)milliseconds * 1e-3 : (double)NAN;
    return result == CUDA_ERROR_NOT_SUPPORTED ? WS_OK : driver_check(result, "cuEventElapsedTime");
}

static void end_timing(void *context)
{
    timing *t = context;
    if (t->start)
        driver.cuEventDestroy(t->start);
    if (t->end)
        driver.cuEventDestroy(t->end);
    end_hosting(&t->hosted);
}

ws_status cuda_time(attachment *at, void *stream, ws_status (*work)(void *), void *context,
                    double *seconds)
{
    timing t = {{cuda_enter(at->state), work, context}, NULL, NULL, stream, seconds};
    ws_status status = t.hosted.visit.status;
    if (status == WS_OK)
        status = run_or_undo(time_between_events, end_timing, &t);
    end_timing(&t);
    return status;
}
