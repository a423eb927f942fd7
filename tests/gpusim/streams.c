/* The driver's calls for streams, launches and events. */
#include <string.h>

#include "graphs.h"

enum { MOST_SHARED_BYTES = 48 << 10 };

CUresult cuCtxSynchronize(void)
{
    DRIVER_CALL(NEEDS_CONTEXT);
    return spoil_captures(OF_ALL_STREAMS) ? CUDA_ERROR_STREAM_CAPTURE_UNSUPPORTED
                                          : run_all_pending();
}

CUresult cuStreamCreate(CUstream *phStream, unsigned int Flags)
{
    DRIVER_CALL(NEEDS_CONTEXT);
    handle *stream = handle_create(STREAM);
    stream->is_nonblocking = Flags & CU_STREAM_NON_BLOCKING;
    *phStream = (CUstream)stream;
    return CUDA_SUCCESS;
}

/* There is one priority, to which any other is clamped. */
CUresult cuCtxGetStreamPriorityRange(int *leastPriority, int *greatestPriority)
{
    DRIVER_CALL(NEEDS_CONTEXT);
    if (leastPriority)
        *leastPriority = 0;
    if (greatestPriority)
        *greatestPriority = 0;
    return CUDA_SUCCESS;
}

CUresult cuStreamCreateWithPriority(CUstream *phStream, unsigned int flags, int priority)
{
    (void)priority;
    return cuStreamCreate(phStream, flags);
}

CUresult cuStreamSynchronize(CUstream hStream)
{
    DRIVER_CALL(NEEDS_CONTEXT | UNSAFE_IN_CAPTURE);
    handle *stream;
    if (!stream_find(hStream, &stream))
        return CUDA_ERROR_INVALID_HANDLE;
    if (stream && stream->graph) {
        stream->graph->is_spoilt = true;
        return CUDA_ERROR_STREAM_CAPTURE_UNSUPPORTED;
    }
    return !stream && spoil_captures(OF_BLOCKING_STREAMS) ? CUDA_ERROR_STREAM_CAPTURE_IMPLICIT
                                                          : run_stream(stream);
}

CUresult cuStreamDestroy(CUstream hStream)
{
    DRIVER_CALL(NEEDS_CONTEXT | FREES);
    handle *stream = handle_find(hStream, STREAM);
    if (!stream)
        return CUDA_ERROR_INVALID_HANDLE;
    run_stream(stream);
    handle_destroy(stream);
    return CUDA_SUCCESS;
}

static bool is_possible(const launch *l)
{
    const uint32_t most_blocks[] = {INT32_MAX, UINT16_MAX, UINT16_MAX};
    const uint32_t most_threads[] = {1024, 1024, 64};
    for (int axis = 0; axis < 3; axis++)
        if (l->grid[axis] - 1 >= most_blocks[axis] || l->block[axis] - 1 >= most_threads[axis])
            return false;
    uint32_t threads = l->block[0] * l->block[1] * l->block[2];
    return threads <= l->k->most_threads && threads <= most_threads[0] &&
           (uint64_t)l->k->shared_bytes + l->dynamic_shared_bytes <= MOST_SHARED_BYTES &&
           l->k->parameter_bytes <= sizeof l->parameters;
}

CUresult cuLaunchKernel(CUfunction f, unsigned int gridDimX, unsigned int gridDimY,
                        unsigned int gridDimZ, unsigned int blockDimX, unsigned int blockDimY,
                        unsigned int blockDimZ, unsigned int sharedMemBytes, CUstream hStream,
                        void **kernelParams, void **extra)
{
    DRIVER_CALL(NEEDS_CONTEXT);
    const kernel *k = kernel_find(f);
    if (!k)
        return CUDA_ERROR_INVALID_HANDLE;
    work w = {.kind = LAUNCH,
              .launch = {.k = k,
                         .grid = {gridDimX, gridDimY, gridDimZ},
                         .block = {blockDimX, blockDimY, blockDimZ},
                         .dynamic_shared_bytes = sharedMemBytes}};
    if (extra)
        return CUDA_ERROR_NOT_SUPPORTED;
    if (!is_possible(&w.launch) || (k->parameter_count && !kernelParams))
        return CUDA_ERROR_INVALID_VALUE;
    for (uint32_t i = 0; i < k->parameter_count; i++)
        memcpy(w.launch.parameters + k->parameters[i].offset, kernelParams[i],
               k->parameters[i].bytes);
    return enqueue(&w, hStream);
}

CUresult cuLaunchKernelEx(const CUlaunchConfig *config, CUfunction f, void **kernelParams,
                          void **extra)
{
    if (config->numAttrs > 0)
        return CUDA_ERROR_NOT_SUPPORTED;
    return cuLaunchKernel(f, config->gridDimX, config->gridDimY, config->gridDimZ,
                          config->blockDimX, config->blockDimY, config->blockDimZ,
                          config->sharedMemBytes, config->hStream, kernelParams, extra);
}

CUresult cuEventCreate(CUevent *phEvent, unsigned int Flags)
{
    DRIVER_CALL(NEEDS_CONTEXT);
    if (Flags != CU_EVENT_DEFAULT && Flags != CU_EVENT_DISABLE_TIMING)
        return CUDA_ERROR_NOT_SUPPORTED;
    *phEvent = (CUevent)handle_create(EVENT);
    return CUDA_SUCCESS;
}

CUresult cuEventRecord(CUevent hEvent, CUstream hStream)
{
    DRIVER_CALL(NEEDS_CONTEXT);
    handle *event = handle_find(hEvent, EVENT);
    work w = {.kind = RECORD};
    CUresult result = event ? enqueue(&w, hStream) : CUDA_ERROR_INVALID_HANDLE;
    if (result == CUDA_SUCCESS)
        event->record = w.number;
    return result;
}

CUresult cuStreamWaitEvent(CUstream hStream, CUevent hEvent, unsigned int Flags)
{
    DRIVER_CALL(NEEDS_CONTEXT);
    const handle *event = handle_find(hEvent, EVENT);
    if (!event || Flags != CU_EVENT_WAIT_DEFAULT)
        return event ? CUDA_ERROR_NOT_SUPPORTED : CUDA_ERROR_INVALID_HANDLE;
    return enqueue(&(work){.kind = WAIT, .awaited = event->record}, hStream);
}

CUresult cuEventSynchronize(CUevent hEvent)
{
    DRIVER_CALL(NEEDS_CONTEXT | UNSAFE_IN_CAPTURE);
    const handle *event = handle_find(hEvent, EVENT);
    return event ? run_through(event->record) : CUDA_ERROR_INVALID_HANDLE;
}

CUresult cuEventDestroy(CUevent hEvent)
{
    DRIVER_CALL(NEEDS_CONTEXT | FREES);
    handle *event = handle_find(hEvent, EVENT);
    if (!event)
        return CUDA_ERROR_INVALID_HANDLE;
    run_through(event->record);
    handle_destroy(event);
    return CUDA_SUCCESS;
}

/* Simulated time is no GPU's time, so there is none to give. */
static CUresult elapsed_time(float *pMilliseconds, CUevent hStart, CUevent hEnd)
{
    DRIVER_CALL(NEEDS_CONTEXT);
    const handle *start = handle_find(hStart, EVENT), *end = handle_find(hEnd, EVENT);
    if (!pMilliseconds || !start || !end || !start->record || !end->record)
        return CUDA_ERROR_INVALID_HANDLE;
    return is_pending(start->record) || is_pending(end->record) ? CUDA_ERROR_NOT_READY
                                                                : CUDA_ERROR_NOT_SUPPORTED;
}

/* A symbol whose resolver gives NULL is one that dlsym() does not find. */
__attribute__((used)) static __typeof__(elapsed_time) *find_newer_elapsed_time(void)
{
    return driver_version() >= 12080 ? elapsed_time : NULL;
}

#undef cuEventElapsedTime
__attribute__((visibility("default"),
               alias("elapsed_time"))) __typeof__(elapsed_time) cuEventElapsedTime;
__attribute__((visibility("default"),
               ifunc("find_newer_elapsed_time"))) __typeof__(elapsed_time) cuEventElapsedTime_v2;
