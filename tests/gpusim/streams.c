/* The driver's memory, streams and events. Work is done as late as it may be: only when something
 * waits for it, and then only what that has to wait for. */
#include <string.h>

#include "driver.h"
#include "lane.h"

typedef enum work_kind { COPY, FILL, LAUNCH, RECORD } work_kind;

typedef struct work {
    work_kind kind;
    const handle *stream; /* NULL: the default one */
    bool is_due;
    char *to;
    const char *from;
    size_t bytes;
    unsigned char filler;
    handle *event;
    launch launch;
} work;

static work *queue; /* of state.pending, in the order given */

static bool is_ordered(const handle *a, const handle *b)
{
    return a == b || (!a && !b->is_nonblocking) || (!b && !a->is_nonblocking);
}

static void perform(const work *w)
{
    if (w->kind == COPY)
        memmove(w->to, w->from, w->bytes);
    else if (w->kind == FILL)
        memset(w->to, w->filler, w->bytes);
    else if (w->kind == RECORD)
        w->event->is_reached = true;
    else if (!launch_run(&w->launch))
        sticky_error = CUDA_ERROR_LAUNCH_FAILED;
}

static CUresult run_due(void)
{
    for (size_t i = state.pending; i-- > 0;)
        for (size_t earlier = 0; queue[i].is_due && earlier < i; earlier++)
            queue[earlier].is_due |= is_ordered(queue[earlier].stream, queue[i].stream);
    size_t kept = 0;
    for (size_t i = 0; i < state.pending; i++) {
        if (!queue[i].is_due)
            memmove(&queue[kept++], &queue[i], sizeof *queue);
        else if (sticky_error == CUDA_SUCCESS)
            perform(&queue[i]);
    }
    state.pending = kept;
    state.synchronisations++;
    return sticky_error;
}

CUresult run_all_pending(void)
{
    for (size_t i = 0; i < state.pending; i++)
        queue[i].is_due = true;
    return run_due();
}

static CUresult run_stream(const void *stream)
{
    for (size_t i = 0; i < state.pending; i++)
        queue[i].is_due = queue[i].stream == stream;
    return run_due();
}

static CUresult enqueue(work *w, CUstream stream)
{
    w->stream = handle_find(stream, STREAM);
    if (stream && !w->stream)
        return CUDA_ERROR_INVALID_HANDLE;
    queue = remap(queue, (state.pending + 1) * sizeof *queue);
    queue[state.pending++] = *w;
    return CUDA_SUCCESS;
}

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

CUresult cuLaunchKernel(CUfunction f, unsigned int gridDimX, unsigned int gridDimY,
                        unsigned int gridDimZ, unsigned int blockDimX, unsigned int blockDimY,
                        unsigned int blockDimZ, unsigned int sharedMemBytes, CUstream hStream,
                        void **kernelParams, void **extra)
{
    DRIVER_CALL(NEEDS_CONTEXT);
    const kernel *k = kernel_find(f);
    if (!k)
        return CUDA_ERROR_INVALID_HANDLE;
    work w = {.kind = LAUNCH, .launch = {.k = k, .blocks = gridDimX, .block_threads = blockDimX}};
    if (gridDimX == 0 || gridDimX > INT32_MAX || blockDimX == 0 || blockDimX > k->most_threads ||
        (k->parameter_count && !kernelParams) || k->parameter_bytes > sizeof w.launch.parameters)
        return CUDA_ERROR_INVALID_VALUE;
    if (gridDimY != 1 || gridDimZ != 1 || blockDimY != 1 || blockDimZ != 1 || sharedMemBytes ||
        extra)
        return CUDA_ERROR_NOT_SUPPORTED;
    for (uint32_t i = 0; i < k->parameter_count; i++)
        memcpy(w.launch.parameters + k->parameters[i].offset, kernelParams[i],
               k->parameters[i].bytes);
    return enqueue(&w, hStream);
}

CUresult cuEventCreate(CUevent *phEvent, unsigned int Flags)
{
    DRIVER_CALL(NEEDS_CONTEXT);
    if (Flags != CU_EVENT_DEFAULT)
        return CUDA_ERROR_NOT_SUPPORTED;
    *phEvent = (CUevent)handle_create(EVENT);
    return CUDA_SUCCESS;
}

static CUresult run_event(const handle *event)
{
    for (size_t i = 0; i < state.pending; i++)
        queue[i].is_due = queue[i].event == event;
    return run_due();
}

CUresult cuEventRecord(CUevent hEvent, CUstream hStream)
{
    DRIVER_CALL(NEEDS_CONTEXT);
    work w = {.kind = RECORD, .event = handle_find(hEvent, EVENT)};
    if (!w.event)
        return CUDA_ERROR_INVALID_HANDLE;
    w.event->is_recorded = true;
    w.event->is_reached = false;
    return enqueue(&w, hStream);
}

CUresult cuEventSynchronize(CUevent hEvent)
{
    DRIVER_CALL(NEEDS_CONTEXT);
    const handle *event = handle_find(hEvent, EVENT);
    return event ? run_event(event) : CUDA_ERROR_INVALID_HANDLE;
}

CUresult cuEventDestroy(CUevent hEvent)
{
    DRIVER_CALL(NEEDS_CONTEXT | FREES);
    handle *event = handle_find(hEvent, EVENT);
    if (!event)
        return CUDA_ERROR_INVALID_HANDLE;
    run_event(event);
    handle_destroy(event);
    return CUDA_SUCCESS;
}

/* Simulated time is no GPU's time, so there is none to give. */
CUresult cuEventElapsedTime(float *pMilliseconds, CUevent hStart, CUevent hEnd)
{
    DRIVER_CALL(NEEDS_CONTEXT);
    const handle *start = handle_find(hStart, EVENT), *end = handle_find(hEnd, EVENT);
    if (!pMilliseconds || !start || !end || !start->is_recorded || !end->is_recorded)
        return CUDA_ERROR_INVALID_HANDLE;
    return start->is_reached && end->is_reached ? CUDA_ERROR_NOT_SUPPORTED : CUDA_ERROR_NOT_READY;
}
