/* The driver's calls for memory, streams, launches and events. */
#include <string.h>

#include "queue.h"

enum { MOST_SHARED_BYTES = 48 << 10 };

CUresult cuCtxSynchronize(void)
{
    DRIVER_CALL(NEEDS_CONTEXT);
    return run_all_pending();
}

CUresult cuStreamCreate(CUstream *phStream, unsigned int Flags)
{
    DRIVER_CALL(NEEDS_CONTEXT);
    handle *stream = handle_create(STREAM);
    stream->is_nonblocking = Flags & CU_STREAM_NON_BLOCKING;
    *phStream = (CUstream)stream;
    return CUDA_SUCCESS;
}

CUresult cuStreamSynchronize(CUstream hStream)
{
    DRIVER_CALL(NEEDS_CONTEXT);
    return hStream && !handle_find(hStream, STREAM) ? CUDA_ERROR_INVALID_HANDLE
                                                    : run_stream(hStream);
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

static CUresult allocate(size_t bytes, bool is_pinned, void *address)
{
    allocation *made = bytes ? allocation_create(bytes, is_pinned, current_device()) : NULL;
    if (!made)
        return bytes ? CUDA_ERROR_OUT_OF_MEMORY : CUDA_ERROR_INVALID_VALUE;
    memcpy(address, &made->address, sizeof made->address);
    state.allocations++;
    state.resources++;
    return CUDA_SUCCESS;
}

static CUresult release(uint64_t address, bool is_pinned)
{
    allocation *doomed = allocation_at(address);
    if (!doomed || doomed->address != address || doomed->is_pinned != is_pinned)
        return CUDA_ERROR_INVALID_VALUE;
    run_all_pending();
    allocation_destroy(doomed);
    state.resources--;
    return CUDA_SUCCESS;
}

CUresult cuMemAlloc(CUdeviceptr *dptr, size_t bytesize)
{
    DRIVER_CALL(NEEDS_CONTEXT);
    return allocate(bytesize, false, dptr);
}

CUresult cuMemHostAlloc(void **pp, size_t bytesize, unsigned int Flags)
{
    DRIVER_CALL(NEEDS_CONTEXT);
    return Flags & ~(unsigned)CU_MEMHOSTALLOC_DEVICEMAP ? CUDA_ERROR_INVALID_VALUE
                                                        : allocate(bytesize, true, pp);
}

CUresult cuMemFree(CUdeviceptr dptr)
{
    DRIVER_CALL(NEEDS_CONTEXT | FREES);
    return release(dptr, false);
}

CUresult cuMemFreeHost(void *p)
{
    DRIVER_CALL(NEEDS_CONTEXT | FREES);
    return release((uintptr_t)p, true);
}

/* Where the simulator keeps these bytes; NULL if they run off an allocation. */
static char *contents_of(CUdeviceptr address, size_t bytes)
{
    const allocation *in = allocation_at(address);
    if (!in)
        return (char *)(uintptr_t)address;
    return bytes <= in->address + in->bytes - address ? in->contents + (address - in->address)
                                                      : NULL;
}

CUresult cuMemcpyAsync(CUdeviceptr dst, CUdeviceptr src, size_t ByteCount, CUstream hStream)
{
    DRIVER_CALL(NEEDS_CONTEXT);
    work w = {.kind = COPY,
              .to = contents_of(dst, ByteCount),
              .from = contents_of(src, ByteCount),
              .bytes = ByteCount};
    CUresult result = w.to && w.from ? enqueue(&w, hStream) : CUDA_ERROR_INVALID_VALUE;
    /* The driver is done with pageable memory when the call returns. */
    return result == CUDA_SUCCESS && !(allocation_at(dst) && allocation_at(src))
               ? run_stream(hStream)
               : result;
}

static CUresult then_wait(CUresult enqueued)
{
    return enqueued == CUDA_SUCCESS ? cuStreamSynchronize(NULL) : enqueued;
}

CUresult cuMemcpyHtoD(CUdeviceptr dstDevice, const void *srcHost, size_t ByteCount)
{
    return then_wait(cuMemcpyAsync(dstDevice, (uintptr_t)srcHost, ByteCount, NULL));
}

CUresult cuMemcpyDtoH(void *dstHost, CUdeviceptr srcDevice, size_t ByteCount)
{
    return then_wait(cuMemcpyAsync((uintptr_t)dstHost, srcDevice, ByteCount, NULL));
}

CUresult cuMemsetD8Async(CUdeviceptr dstDevice, unsigned char uc, size_t N, CUstream hStream)
{
    DRIVER_CALL(NEEDS_CONTEXT);
    work w = {.kind = FILL, .to = contents_of(dstDevice, N), .bytes = N, .filler = uc};
    return w.to && allocation_at(dstDevice) ? enqueue(&w, hStream) : CUDA_ERROR_INVALID_VALUE;
}

CUresult cuPointerGetAttributes(unsigned int numAttributes, CUpointer_attribute *attributes,
                                void **data, CUdeviceptr ptr)
{
    DRIVER_CALL(NEEDS_INIT);
    const allocation *in = allocation_at(ptr);
    for (unsigned i = 0; i < numAttributes; i++) {
        if (attributes[i] == CU_POINTER_ATTRIBUTE_MEMORY_TYPE)
            *(unsigned *)data[i] = !in             ? 0
                                   : in->is_pinned ? CU_MEMORYTYPE_HOST
                                                   : CU_MEMORYTYPE_DEVICE;
        else if (attributes[i] == CU_POINTER_ATTRIBUTE_DEVICE_ORDINAL)
            *(int *)data[i] = in ? in->device : CU_DEVICE_INVALID;
        else if (attributes[i] == CU_POINTER_ATTRIBUTE_IS_MANAGED)
            *(bool *)data[i] = false;
        else
            return CUDA_ERROR_INVALID_VALUE;
    }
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
    DRIVER_CALL(NEEDS_CONTEXT);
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
CUresult cuEventElapsedTime(float *pMilliseconds, CUevent hStart, CUevent hEnd)
{
    DRIVER_CALL(NEEDS_CONTEXT);
    const handle *start = handle_find(hStart, EVENT), *end = handle_find(hEnd, EVENT);
    if (!pMilliseconds || !start || !end || !start->record || !end->record)
        return CUDA_ERROR_INVALID_HANDLE;
    return is_pending(start->record) || is_pending(end->record) ? CUDA_ERROR_NOT_READY
                                                                : CUDA_ERROR_NOT_SUPPORTED;
}
