#include "loader/cuda/memory.h"

#include <string.h>

#include "loader/cuda/allocator.h"
#include "loader/cuda/places.h"
#include "loader/cuda/staging.h"

/* A block of up to this size suits our pool, and is taken without asking how much is free. */
#define MOST_SMALL_BYTES (MOST_KEPT_BYTES / 4)

/* Where the driver takes memory from, if the program has set no allocator. */
typedef enum source {
    ORDINARY,     /* which peers and other processes can be given, but whose free waits for all */
    DEFAULT_POOL, /* which goes back to the device when it is freed */
    OUR_POOL      /* which is kept for later calls */
} source;

static ws_status take_from_driver(const cuda_table *cuda, CUstream stream, source from,
                                  size_t bytes, void **memory)
{
    CUdeviceptr address = 0;
    CUmemoryPool pool = cuda->shared->pool;
    ws_status status = !pool || from == ORDINARY ? DRIVER(cuMemAlloc, &address, bytes)
                       : from == DEFAULT_POOL
                           ? DRIVER(cuMemAllocAsync, &address, bytes, stream)
                           : DRIVER(cuMemAllocFromPoolAsync, &address, bytes, pool, stream);
    memcpy(memory, &address, sizeof *memory);
    return status;
}

void release_on(const cuda_table *cuda, CUstream stream, void *memory)
{
    callers_block block;
    if (allocator_find(memory, &block)) {
        /* PyTorch's, for one, would use it again at once on the stream that it was taken on. */
        if (block.stream != plainest_handle(stream))
            drain(stream);
        allocator_give_back(&block, stream);
    } else if (!cuda->shared->pool ||
               driver.cuMemFreeAsync(device_address(memory), stream) != CUDA_SUCCESS) {
        drain(stream);
        driver.cuMemFree(device_address(memory));
    }
}

static ws_status take_on(const cuda_table *cuda, CUstream stream, source from, size_t bytes,
                         size_t zeroed_bytes, void **memory)
{
    void *taken;
    ws_status status = allocator_take(bytes, cuda->device, stream, &taken);
    if (status == WS_OK && !taken)
        status = take_from_driver(cuda, stream, from, bytes, &taken);
    if (status != WS_OK)
        return fail(status, "no device memory for %zu bytes: %s", bytes, ws_last_error());
    if (zeroed_bytes > 0)
        status = DRIVER(cuMemsetD8Async, device_address(taken), 0, zeroed_bytes, stream);
    if (status == WS_OK)
        *memory = taken;
    else
        release_on(cuda, stream, taken);
    return status;
}

ws_status take_scratch_on(const cuda_table *cuda, CUstream stream, size_t bytes,
                          size_t zeroed_bytes, void **memory)
{
    return take_on(cuda, stream, OUR_POOL, bytes, zeroed_bytes, memory);
}

ws_status cuda_take_scratch(attachment *at, size_t bytes, size_t zeroed_bytes, void **memory)
{
    const cuda_table *cuda = at->state;
    VISIT visit = cuda_enter_to_work(cuda);
    return visit.status == WS_OK
               ? take_scratch_on(cuda, cuda_work_stream(cuda), bytes, zeroed_bytes, memory)
               : visit.status;
}

/* A pool's bound counts what is in use too, so memory that may last long stays out of ours. */
static source source_of_lasting(const cuda_table *cuda, size_t bytes)
{
    if (!cuda->has_own_work)
        return ORDINARY;
    return has_callers_stream() && bytes <= MOST_SMALL_BYTES ? OUR_POOL : DEFAULT_POOL;
}

ws_status cuda_allocate(attachment *at, size_t bytes, ws_memory kind, void **zeroed)
{
    const cuda_table *cuda = at->state;
    VISIT visit = cuda_enter_to_work(cuda);
    if (visit.status != WS_OK)
        return visit.status;
    if (kind == WS_MEMORY_DEVICE)
        return take_on(cuda, cuda_work_stream(cuda), source_of_lasting(cuda, bytes), bytes, bytes,
                       zeroed);
    ws_status status = DRIVER(cuMemHostAlloc, zeroed, bytes, CU_MEMHOSTALLOC_DEVICEMAP);
    if (status != WS_OK)
        return fail(status, "no pinned memory for %zu bytes: %s", bytes, ws_last_error());
    memset(*zeroed, 0, bytes);
    return WS_OK;
}

/* The work stream, made ready. If that cannot be, as when the thread's stream is capturing, this
 * waits for what may be using the memory and gives another. */
static CUstream stream_to_free_on(const cuda_table *cuda)
{
    CUstream stream = cuda_work_stream(cuda);
    if (!has_callers_stream() || cuda_ready_work_stream(cuda) == WS_OK)
        return stream;
    bool is_capturing;
    if (check_capture(stream, &is_capturing) != WS_OK || !is_capturing)
        drain(stream);
    return cuda->own ? cuda->own->stream : CU_STREAM_PER_THREAD;
}

void cuda_release_in_order(attachment *at, void *memory)
{
    const cuda_table *cuda = at->state;
    VISIT visit = cuda_enter_to_free(cuda);
    if (visit.status == WS_OK)
        release_on(cuda, stream_to_free_on(cuda), memory);
}

static void release_after_device(void *memory)
{
    callers_block block;
    if (allocator_find(memory, &block)) {
        driver.cuCtxSynchronize();
        allocator_give_back(&block, NULL);
    } else {
        /* It waits by itself, and unlike an explicit wait leaves other streams' captures whole. */
        driver.cuMemFree(device_address(memory));
    }
}

void cuda_release(attachment *at, void *memory, ws_memory kind)
{
    const cuda_table *cuda = at->state;
    VISIT visit = cuda_enter_to_free(cuda);
    if (visit.status != WS_OK)
        return;
    if (kind == WS_MEMORY_DEVICE && !cuda->has_own_work) {
        release_after_device(memory);
        return;
    }
    CUstream stream = stream_to_free_on(cuda);
    if (kind == WS_MEMORY_SHARED) {
        if (cuda->own)
            drain(stream);
        else
            driver.cuCtxSynchronize();
        driver.cuMemFreeHost(memory);
        return;
    }
    release_on(cuda, stream, memory);
    if (!has_callers_stream())
        drain(stream); /* which returns it to the device */
}

/* Half of what is free is left for the table's growth, and for the rest of the program. Only a
 * refusal can tell how much the program's allocator has. */
uint64_t cuda_spare_bytes(attachment *at, uint64_t wanted)
{
    if (wanted <= MOST_SMALL_BYTES || has_allocator())
        return wanted;
    size_t free_bytes, all_bytes;
    VISIT visit = cuda_enter(at->state);
    if (visit.status != WS_OK || driver.cuMemGetInfo(&free_bytes, &all_bytes) != CUDA_SUCCESS)
        return wanted;
    return smaller_of(wanted, larger_of(free_bytes / 2, MOST_SMALL_BYTES));
}

ws_status cuda_zero(attachment *at, void *memory, size_t bytes, uint64_t keys)
{
    (void)keys;
    CUstream stream = cuda_work_stream(at->state);
    VISIT visit = cuda_enter_to_work(at->state);
    ws_status status = visit.status;
    if (status == WS_OK)
        status = DRIVER(cuMemsetD8Async, device_address(memory), 0, bytes, stream);
    return status == WS_OK ? DRIVER(cuStreamSynchronize, stream) : status;
}

static ws_status copy(const cuda_table *cuda, void *to, const void *from, size_t bytes,
                      bool is_in_order)
{
    CUstream stream = cuda_work_stream(cuda);
    bool may_return_early = false;
    VISIT visit = cuda_enter_to_work(cuda);
    ws_status status = visit.status;
    if (status == WS_OK && is_in_order)
        status = are_on_a_device(to, from, &may_return_early);
    if (status == WS_OK)
        status = DRIVER(cuMemcpyAsync, device_address(to), device_address(from), bytes, stream);
    return status == WS_OK && !may_return_early ? DRIVER(cuStreamSynchronize, stream) : status;
}

ws_status cuda_copy(attachment *at, void *to, const void *from, size_t bytes)
{
    return copy(at->state, to, from, bytes, false);
}

ws_status cuda_copy_in_order(attachment *at, void *to, const void *from, size_t bytes)
{
    return copy(at->state, to, from, bytes, true);
}

ws_status cuda_read(attachment *at, void *to, const void *from, size_t bytes)
{
    const cuda_table *cuda = at->state;
    staging *area;
    VISIT visit = cuda_enter_to_work(cuda);
    ws_status status = visit.status;
    if (status != WS_OK || (status = take_staging(cuda->shared, &area)) != WS_OK)
        return status;
    status = read_through(area, cuda_work_stream(cuda), to, from, bytes);
    kept_give_back(cuda->shared, &area->kept);
    return status;
}
