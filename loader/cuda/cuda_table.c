#include "loader/cuda/cuda_table.h"

#include "loader/system/cancellation.h"

/* Or an allocation or a wait of ours would spoil a capture that is under way on any stream. */
static cuda_visit relax(cuda_visit visit)
{
    visit.callers_mode = CU_STREAM_CAPTURE_MODE_RELAXED;
    visit.is_relaxed = visit.status == WS_OK && driver.cuThreadExchangeStreamCaptureMode(
                                                    &visit.callers_mode) == CUDA_SUCCESS;
    return visit;
}

cuda_visit cuda_enter(const cuda_table *cuda)
{
    cuda_visit visit = {.status = check_not_forked(), .cancellation = hold_off_cancellation()};
    if (visit.status == WS_OK)
        visit.status = DRIVER(cuCtxPushCurrent, cuda->context);
    return cuda->has_own_work ? relax(visit) : visit;
}

cuda_visit cuda_enter_to_free(const cuda_table *cuda)
{
    cuda_visit visit = {.status = WS_ERR_DEVICE, .cancellation = hold_off_cancellation()};
    for (int attempt = 0; attempt < 2 && visit.status != WS_OK && !is_forked(); attempt++)
        if (driver.cuCtxPushCurrent(cuda->context) == CUDA_SUCCESS)
            visit.status = WS_OK;
    return relax(visit); /* since a garbage collector may free at any moment */
}

/* Neither call can fail after its pair has worked, and the work is done either way. */
void cuda_leave(cuda_visit *visit)
{
    CUcontext ours;
    if (visit->is_relaxed)
        driver.cuThreadExchangeStreamCaptureMode(&visit->callers_mode);
    if (visit->status == WS_OK)
        driver.cuCtxPopCurrent(&ours);
    restore_cancellation(&visit->cancellation);
}

ws_status cuda_check_capture(CUstream stream, bool *is_capturing)
{
    CUstreamCaptureStatus state = CU_STREAM_CAPTURE_STATUS_NONE;
    bool can_be = stream && stream != CU_STREAM_LEGACY;
    ws_status status = can_be ? DRIVER(cuStreamIsCapturing, stream, &state) : WS_OK;
    *is_capturing = status == WS_OK && state != CU_STREAM_CAPTURE_STATUS_NONE;
    return status;
}

static ws_status join(cuda_table *cuda, CUstream stream)
{
    pthread_mutex_lock(&cuda->mutex);
    ws_status status = DRIVER(cuEventRecord, cuda->joining, stream);
    if (status == WS_OK)
        status = DRIVER(cuStreamWaitEvent, cuda->own_stream, cuda->joining, CU_EVENT_WAIT_DEFAULT);
    pthread_mutex_unlock(&cuda->mutex);
    return status;
}

ws_status cuda_adopt_work(cuda_table *cuda, CUstream stream, ws_status status)
{
    if (status != WS_OK || !cuda->has_own_work)
        return status;
    bool is_capturing;
    status = cuda_check_capture(stream, &is_capturing);
    if (status == WS_OK && !is_capturing)
        status = join(cuda, stream);
    return status == WS_OK ? WS_OK : DRIVER(cuStreamSynchronize, stream);
}

CUresult cuda_synchronize(const cuda_table *cuda)
{
    return cuda->has_own_work ? driver.cuStreamSynchronize(cuda->own_stream)
                              : driver.cuCtxSynchronize();
}
