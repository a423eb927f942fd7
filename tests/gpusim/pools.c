#include "pools.h"

#include <string.h>

enum { MOST_POOLS = 32 };

static struct CUmemPoolHandle_st pools[MOST_POOLS] = {{.exists = true}};

bool is_pool(CUmemoryPool candidate)
{
    return (uintptr_t)candidate - (uintptr_t)pools < sizeof pools && candidate->exists;
}

CUmemoryPool default_pool(void)
{
    return pools;
}

static void set_idle(CUmemoryPool pool, uint64_t bytes)
{
    state.idle_pool_bytes += bytes - pool->idle;
    pool->idle = bytes;
}

bool pool_give_out(CUmemoryPool pool, uint64_t bytes)
{
    bool had_enough = bytes <= pool->idle;
    set_idle(pool, had_enough ? pool->idle - bytes : 0);
    pool->used += bytes;
    return had_enough;
}

void pool_take_back(CUmemoryPool pool, uint64_t bytes)
{
    pool->used -= bytes;
    set_idle(pool, pool->idle + bytes);
}

/* What is in use counts towards `kept`. */
static void trim(CUmemoryPool pool, uint64_t kept)
{
    if (pool->used + pool->idle > kept)
        set_idle(pool, kept > pool->used ? kept - pool->used : 0);
}

void trim_pools_to_thresholds(void)
{
    for (CUmemoryPool pool = pools; pool < pools + MOST_POOLS; pool++)
        trim(pool, pool->threshold);
}

CUresult cuMemPoolCreate(CUmemoryPool *pool, const CUmemPoolProps *poolProps)
{
    DRIVER_CALL(NEEDS_INIT);
    if (poolProps->allocType != CU_MEM_ALLOCATION_TYPE_PINNED ||
        poolProps->location.type != CU_MEM_LOCATION_TYPE_DEVICE || !has_pools())
        return CUDA_ERROR_NOT_SUPPORTED;
    for (*pool = pools; *pool < pools + MOST_POOLS; ++*pool) {
        if (!(*pool)->exists) {
            (*pool)->exists = true;
            return CUDA_SUCCESS;
        }
    }
    return CUDA_ERROR_OUT_OF_MEMORY;
}

CUresult cuMemPoolDestroy(CUmemoryPool pool)
{
    DRIVER_CALL(NEEDS_INIT | FREES);
    if (!is_pool(pool) || pool == default_pool() || pool->used > 0)
        return CUDA_ERROR_INVALID_VALUE;
    set_idle(pool, 0);
    memset(pool, 0, sizeof *pool);
    return CUDA_SUCCESS;
}

CUresult cuMemPoolSetAttribute(CUmemoryPool pool, CUmemPool_attribute attr, void *value)
{
    DRIVER_CALL(NEEDS_INIT);
    if (!is_pool(pool) || attr != CU_MEMPOOL_ATTR_RELEASE_THRESHOLD)
        return is_pool(pool) ? CUDA_ERROR_NOT_SUPPORTED : CUDA_ERROR_INVALID_VALUE;
    memcpy(&pool->threshold, value, sizeof pool->threshold);
    return CUDA_SUCCESS;
}

CUresult cuMemPoolTrimTo(CUmemoryPool pool, size_t minBytesToKeep)
{
    DRIVER_CALL(NEEDS_INIT | FREES);
    if (!is_pool(pool))
        return CUDA_ERROR_INVALID_VALUE;
    trim(pool, minBytesToKeep);
    return CUDA_SUCCESS;
}
