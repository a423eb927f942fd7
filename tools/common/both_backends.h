/* Lets one source run on a CPU thread and on a GPU thread. */
#ifndef WS_COMMON_BOTH_BACKENDS_H
#define WS_COMMON_BOTH_BACKENDS_H

#ifdef __CUDACC__
#include <warpspeed/device.h>

#define SHARED_FN static __device__ __forceinline__
typedef const ws_view *table_ref;

SHARED_FN uint64_t atomic_add(uint64_t *word, uint64_t amount)
{
    return atomicAdd((unsigned long long *)word, amount);
}

SHARED_FN uint64_t atomic_swap(uint64_t *word, uint64_t value)
{
    /* The two fences pair with each other, in the threads that swap one word in turn. */
    __threadfence();
    uint64_t old = atomicExch((unsigned long long *)word, value);
    __threadfence();
    return old;
}

#define table_query ws_thread_query
#define table_upsert_with ws_thread_upsert_with
#else
#include <warpspeed/warpspeed.h>

#define SHARED_FN static inline __attribute__((unused))
typedef ws_table *table_ref;

SHARED_FN uint64_t atomic_add(uint64_t *word, uint64_t amount)
{
    return __atomic_fetch_add(word, amount, __ATOMIC_RELAXED);
}

SHARED_FN uint64_t atomic_swap(uint64_t *word, uint64_t value)
{
    return __atomic_exchange_n(word, value, __ATOMIC_ACQ_REL);
}

#define table_query ws_query
#define table_upsert_with ws_upsert_with
#endif

#endif
