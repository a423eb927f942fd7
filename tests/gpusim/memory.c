/* The driver's calls for memory. */
#include <string.h>

#include "counters.h"
#include "pools.h"
#include "queue.h"

static CUresult allocate(size_t bytes, bool is_pinned, CUmemoryPool pool, void *address)
{
    allocation *made = bytes ? allocation_create(bytes, is_pinned, current_device()) : NULL;
    if (!made)
        return bytes ? CUDA_ERROR_OUT_OF_MEMORY : CUDA_ERROR_INVALID_VALUE;
    memcpy(address, &made->address, sizeof made->address);
    made->pool = pool;
    state.allocations += !pool || !pool_give_out(pool, bytes);
    state.device_allocations += !is_pinned;
    state.resources++;
    return CUDA_SUCCESS;
}

/* Strikes it from the accounts. NULL if there is no such allocation. */
static allocation *begin_to_free(uint64_t address, bool is_pinned)
{
    allocation *doomed = allocation_at(address);
    if (!doomed || doomed->address != address || doomed->is_pinned != is_pinned || doomed->is_freed)
        return NULL;
    if (doomed->pool)
        pool_take_back(doomed->pool, doomed->bytes);
    allocation_free(doomed);
    state.resources--;
    return doomed;
}

/* After all the device's work, unless the memory is a pool's. */
static CUresult release(uint64_t address, bool is_pinned)
{
    allocation *doomed = begin_to_free(address, is_pinned);
    if (!doomed)
        return CUDA_ERROR_INVALID_VALUE;
    if (!doomed->pool)
        run_all_pending();
    allocation_destroy(doomed);
    return CUDA_SUCCESS;
}

CUresult cuMemAlloc(CUdeviceptr *dptr, size_t bytesize)
{
    DRIVER_CALL(NEEDS_CONTEXT | UNSAFE_IN_CAPTURE);
    return allocate(bytesize, false, NULL, dptr);
}

CUresult cuMemHostAlloc(void **pp, size_t bytesize, unsigned int Flags)
{
    DRIVER_CALL(NEEDS_CONTEXT | UNSAFE_IN_CAPTURE);
    if (Flags & ~(unsigned)CU_MEMHOSTALLOC_DEVICEMAP)
        return CUDA_ERROR_INVALID_VALUE;
    state.pinnings++;
    CUresult waited = run_all_pending();
    return waited == CUDA_SUCCESS ? allocate(bytesize, true, NULL, pp) : waited;
}

CUresult cuMemFree(CUdeviceptr dptr)
{
    DRIVER_CALL(NEEDS_CONTEXT | FREES | UNSAFE_IN_CAPTURE);
    return release(dptr, false);
}

CUresult cuMemFreeHost(void *p)
{
    DRIVER_CALL(NEEDS_CONTEXT | FREES | UNSAFE_IN_CAPTURE);
    return release((uintptr_t)p, true);
}

/* A graph's memory is not simulated. */
static bool can_use_pools(CUstream hStream, handle **stream)
{
    return has_pools() && stream_find(hStream, stream) && !(*stream && (*stream)->graph);
}

CUresult cuMemAllocFromPoolAsync(CUdeviceptr *dptr, size_t bytesize, CUmemoryPool pool,
                                 CUstream hStream)
{
    DRIVER_CALL(NEEDS_CONTEXT);
    handle *stream;
    return is_pool(pool) && can_use_pools(hStream, &stream) ? allocate(bytesize, false, pool, dptr)
                                                            : CUDA_ERROR_NOT_SUPPORTED;
}

CUresult cuMemAllocAsync(CUdeviceptr *dptr, size_t bytesize, CUstream hStream)
{
    return cuMemAllocFromPoolAsync(dptr, bytesize, default_pool(), hStream);
}

CUresult cuMemFreeAsync(CUdeviceptr dptr, CUstream hStream)
{
    DRIVER_CALL(NEEDS_CONTEXT | FREES);
    handle *stream;
    if (!can_use_pools(hStream, &stream))
        return CUDA_ERROR_NOT_SUPPORTED;
    allocation *doomed = begin_to_free(dptr, false);
    if (!doomed)
        return CUDA_ERROR_INVALID_VALUE;
    if (would_have_to_wait(stream))
        return enqueue(&(work){.kind = FREE, .doomed = doomed}, hStream);
    allocation_destroy(doomed);
    return CUDA_SUCCESS;
}

CUresult cuMemGetInfo(size_t *free, size_t *total)
{
    DRIVER_CALL(NEEDS_CONTEXT);
    uint64_t taken = device_memory_in_use() + state.idle_pool_bytes;
    *total = device_memory();
    *free = taken < *total ? *total - taken : 0;
    return CUDA_SUCCESS;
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
    handle *stream;
    bool is_pageable = !allocation_at(dst) || !allocation_at(src);
    counters_copy(dst, src);
    return result == CUDA_SUCCESS && is_pageable && stream_find(hStream, &stream)
               ? run_stream(stream)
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
        else if (attributes[i] == CU_POINTER_ATTRIBUTE_RANGE_START_ADDR)
            *(CUdeviceptr *)data[i] = in ? in->address : 0;
        else if (attributes[i] == CU_POINTER_ATTRIBUTE_RANGE_SIZE)
            *(size_t *)data[i] = in ? in->bytes : 0;
        else
            return CUDA_ERROR_INVALID_VALUE;
    }
    return CUDA_SUCCESS;
}
