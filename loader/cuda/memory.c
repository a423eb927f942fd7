#include "loader/cuda/memory.h"

#include <string.h>

/* cuMemFree() waits for the whole device, where cuMemFreeAsync() only follows its stream. */
static void free_entered(const cuda_table *cuda, void *memory, ws_memory kind)
{
    if (kind == WS_MEMORY_SHARED) {
        driver.cuMemFreeHost(memory);
    } else if (cuda->allocates_in_order) {
        driver.cuMemFreeAsync(device_address(memory), cuda->own_stream);
        driver.cuStreamSynchronize(cuda->own_stream); /* which returns it to the device */
    } else {
        driver.cuMemFree(device_address(memory));
    }
}

void cuda_release(attachment *at, void *memory, ws_memory kind)
{
    const cuda_table *cuda = at->state;
    VISIT visit = cuda_enter_to_free(cuda);
    if (visit.status != WS_OK)
        return;
    /* A kernel may still be using it. cuMemFree() waits for that itself, and unlike an explicit
     * wait for the device it leaves other streams' graph captures unharmed. */
    if (cuda->has_own_work || kind == WS_MEMORY_SHARED)
        cuda_synchronize(cuda);
    free_entered(cuda, memory, kind);
}

static ws_status zero_entered(const cuda_table *cuda, void *memory, size_t bytes)
{
    ws_status status = DRIVER(cuMemsetD8Async, device_address(memory), 0, bytes, cuda->own_stream);
    return status == WS_OK ? DRIVER(cuStreamSynchronize, cuda->own_stream) : status;
}

ws_status cuda_zero(attachment *at, void *memory, size_t bytes, uint64_t keys)
{
    (void)keys;
    VISIT visit = cuda_enter(at->state);
    return visit.status == WS_OK ? zero_entered(at->state, memory, bytes) : visit.status;
}

static ws_status allocate_on_device(const cuda_table *cuda, size_t bytes, void **memory)
{
    CUdeviceptr address = 0;
    ws_status status = cuda->allocates_in_order
                           ? DRIVER(cuMemAllocAsync, &address, bytes, cuda->own_stream)
                           : DRIVER(cuMemAlloc, &address, bytes);
    memcpy(memory, &address, sizeof *memory);
    return status;
}

ws_status cuda_allocate(attachment *at, size_t bytes, ws_memory kind, void **zeroed)
{
    const cuda_table *cuda = at->state;
    VISIT visit = cuda_enter(cuda);
    if (visit.status != WS_OK)
        return visit.status;
    ws_status status = kind == WS_MEMORY_SHARED
                           ? DRIVER(cuMemHostAlloc, zeroed, bytes, CU_MEMHOSTALLOC_DEVICEMAP)
                           : allocate_on_device(cuda, bytes, zeroed);
    if (status != WS_OK)
        return fail(status, "no %s memory for %zu bytes: %s",
                    kind == WS_MEMORY_SHARED ? "pinned" : "device", bytes, ws_last_error());
    if (kind == WS_MEMORY_SHARED)
        memset(*zeroed, 0, bytes);
    else if ((status = zero_entered(cuda, *zeroed, bytes)) != WS_OK)
        free_entered(cuda, *zeroed, kind);
    return status;
}

ws_status cuda_copy(attachment *at, void *to, const void *from, size_t bytes)
{
    const cuda_table *cuda = at->state;
    VISIT visit = cuda_enter(cuda);
    ws_status status = visit.status;
    if (status == WS_OK)
        status = DRIVER(cuMemcpyAsync, device_address(to), device_address(from), bytes,
                        cuda->own_stream);
    return status == WS_OK ? DRIVER(cuStreamSynchronize, cuda->own_stream) : status;
}
