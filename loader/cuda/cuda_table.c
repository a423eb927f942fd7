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
    visit.has_entered = visit.status == WS_OK;
    return cuda->has_own_work ? relax(visit) : visit;
}

cuda_visit cuda_enter_to_work(const cuda_table *cuda)
{
    cuda_visit visit = cuda_enter(cuda);
    if (visit.status == WS_OK)
        visit.status = cuda_ready_work_stream(cuda);
    return visit;
}

cuda_visit cuda_enter_to_free(const cuda_table *cuda)
{
    cuda_visit visit = {.status = WS_ERR_DEVICE, .cancellation = hold_off_cancellation()};
    for (int attempt = 0; attempt < 2 && visit.status != WS_OK && !is_forked(); attempt++)
        if (driver.cuCtxPushCurrent(cuda->context) == CUDA_SUCCESS)
            visit.status = WS_OK;
    visit.has_entered = visit.status == WS_OK;
    return relax(visit); /* since a garbage collector may free at any moment */
}

/* Neither call can fail after its pair has worked, and the work is done either way. */
void cuda_leave(cuda_visit *visit)
{
    CUcontext ours;
    if (visit->is_relaxed)
        driver.cuThreadExchangeStreamCaptureMode(&visit->callers_mode);
    if (visit->has_entered)
        driver.cuCtxPopCurrent(&ours);
    restore_cancellation(&visit->cancellation);
}

CUstream cuda_work_stream(const cuda_table *cuda)
{
    CUstream callers = own_thread_state()->stream;
    return callers ? callers : cuda->own ? cuda->own->stream : NULL;
}

ws_status cuda_ready_work_stream(const cuda_table *cuda)
{
    bool is_capturing;
    ws_status status = check_capture(own_thread_state()->stream, &is_capturing);
    if (is_capturing)
        return fail(WS_ERR_INVALID, "the call's stream is capturing a graph, which only a "
                                    "submitted batch or a kernel's launch can go into");
    return status == WS_OK && __atomic_load_n(&cuda->has_adopted_work, __ATOMIC_RELAXED)
               ? follow_stream(cuda->shared, cuda_work_stream(cuda), cuda->own->stream)
               : status;
}

ws_status cuda_launch(const cuda_table *cuda, CUfunction kernel, uint64_t items, void **arguments,
                      CUstream stream)
{
    uint64_t blocks = (items + BLOCK_THREADS - 1) / BLOCK_THREADS;
    unsigned grid = blocks < cuda->most_blocks ? (unsigned)blocks : cuda->most_blocks;
    unsigned threads = blocks > 1 ? BLOCK_THREADS : ((unsigned)items + 31) / 32 * 32;
    return DRIVER(cuLaunchKernel, kernel, grid, 1, 1, threads, 1, 1, 0, stream, arguments, NULL);
}

ws_status cuda_adopt_work(cuda_table *cuda, CUstream stream, ws_status status)
{
    if (status != WS_OK || !cuda->has_own_work)
        return status;
    bool is_capturing;
    status = check_capture(stream, &is_capturing);
    if (status == WS_OK && !is_capturing) {
        __atomic_store_n(&cuda->has_adopted_work, true, __ATOMIC_RELAXED);
        status = follow_stream(cuda->shared, cuda->own->stream, stream);
    }
    return status == WS_OK ? WS_OK : DRIVER(cuStreamSynchronize, stream);
}
