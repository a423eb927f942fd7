/* The primitives of core/primitives.h for a tile of GPU lanes. */
#ifndef WS_CORE_CUDA_PRIMITIVES_CUH
#define WS_CORE_CUDA_PRIMITIVES_CUH

#include "core/cuda/writes.cuh"

WS_FN unsigned ws_first_bit(uint64_t bits)
{
    return (unsigned)__ffsll((long long)bits) - 1;
}

WS_FN unsigned ws_count_bits(uint32_t bits)
{
    return (unsigned)__popc(bits);
}

WS_FN void ws_back_off(const ws_store *, const uint64_t *, unsigned attempt)
{
    __nanosleep(32U << min(attempt, 5U));
}

WS_FN uint64_t ws_scale(uint64_t uniform, uint64_t range)
{
    return __umul64hi(uniform, range);
}

WS_FN uint64_t ws_afresh(uint64_t number)
{
    asm volatile("" : "+l"(number));
    return number;
}

/* A GPU hides latency with other warps. */
WS_FN void ws_prefetch(const ws_store *, const void *)
{
}

#endif
