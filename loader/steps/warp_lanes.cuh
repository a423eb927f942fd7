/* The primitives of thread_lanes.h, for a warp. */
#ifndef WS_LOADER_STEPS_WARP_LANES_CUH
#define WS_LOADER_STEPS_WARP_LANES_CUH

#include "core/cuda/warp.cuh"

#define STEP_FN static __device__ __forceinline__
#define WHOLE_STEP STEP_FN
#define UNROLL_ON_CPU
#define ALL_LANES WS_WHOLE_WARP
enum { LANES = 32 };

STEP_FN unsigned lane(void)
{
    return threadIdx.x % LANES;
}

STEP_FN void sync_lanes(void)
{
    __syncwarp();
}

STEP_FN uint32_t lanes_with(uint32_t same)
{
    return __match_any_sync(ALL_LANES, same);
}

STEP_FN uint32_t lanes_with_key(uint32_t among, uint64_t key)
{
    return __match_any_sync(among, key);
}

STEP_FN uint64_t from_first_of(uint32_t peers, uint64_t own)
{
    return __shfl_sync(peers, own, (int)ws_leader_of(peers));
}

STEP_FN uint64_t merge_among(uint32_t peers, uint64_t value, ws_merge merge)
{
    return ws_merge_among(ALL_LANES, peers, value, merge);
}

STEP_FN unsigned count_lanes(uint32_t lanes)
{
    return (unsigned)__popc(lanes);
}

STEP_FN unsigned leading_zeros(uint64_t word)
{
    return (unsigned)__clzll((long long)word);
}

STEP_FN uint64_t sum_below(uint64_t own, uint64_t *of_all)
{
    uint64_t sum = own;
#pragma unroll
    for (unsigned distance = 1; distance < LANES; distance *= 2) {
        uint64_t theirs = __shfl_up_sync(ALL_LANES, sum, distance);
        sum += lane() >= distance ? theirs : 0;
    }
    *of_all = __shfl_sync(ALL_LANES, sum, LANES - 1);
    return sum - own;
}

STEP_FN void count_in_span(uint32_t *counter)
{
    atomicAdd(counter, 1);
}

STEP_FN void raise_to(uint32_t *word, uint32_t value)
{
    if (*(volatile uint32_t *)word < value)
        atomicMax(word, value);
}

STEP_FN void raise_wide_to(uint64_t *word, uint64_t value)
{
    if (*(volatile uint64_t *)word < value)
        atomicMax((unsigned long long *)word, value);
}

STEP_FN void set_flag(uint32_t *flag)
{
    raise_to(flag, 1);
}

STEP_FN uint32_t swap_word(uint32_t *word, uint32_t value)
{
    return atomicExch(word, value);
}

STEP_FN uint64_t add_to_word(uint64_t *word, uint64_t value)
{
    return atomicAdd((unsigned long long *)word, value);
}

STEP_FN uint64_t load_shared_word(const uint64_t *word)
{
    return *(const volatile uint64_t *)word;
}

STEP_FN bool replace_word(uint64_t *word, uint64_t *seen, uint64_t value)
{
    uint64_t expected = *seen;
    return (*seen = atomicCAS((unsigned long long *)word, expected, value)) == expected;
}

/* A minimum or maximum that a stale load shows would change nothing, would not change a newer value
 * either. */
STEP_FN void merge_extreme_into(uint64_t *word, uint64_t value, ws_merge merge)
{
    uint64_t seen = *(volatile uint64_t *)word, merged = ws_merged(merge, seen, value);
    if (merged == seen)
        return;
    if (merge == WS_MERGE_MIN)
        atomicMin((unsigned long long *)word, value);
    else if (merge == WS_MERGE_MAX)
        atomicMax((unsigned long long *)word, value);
    else if (merge == WS_MERGE_MIN_I64)
        atomicMin((long long *)word, (long long)value);
    else if (merge == WS_MERGE_MAX_I64)
        atomicMax((long long *)word, (long long)value);
    else /* no instruction compares doubles */
        for (uint64_t old; merged != seen; merged = ws_merged(merge, seen, value)) {
            if ((old = atomicCAS((unsigned long long *)word, seen, merged)) == seen)
                return;
            seen = old;
        }
}

STEP_FN void merge_into(uint64_t *word, uint64_t value, ws_merge merge)
{
    if (merge == WS_MERGE_ADD_F64)
        atomicAdd((double *)word, ws_double_of(value));
    else if (merge != WS_MERGE_ADD)
        merge_extreme_into(word, value, merge);
    else if (value != 0)
        atomicAdd((unsigned long long *)word, value);
}

STEP_FN uint32_t store_if_empty(uint32_t *word, uint32_t value)
{
    uint32_t seen = *(volatile uint32_t *)word;
    return seen ? seen : atomicCAS(word, 0, value);
}

STEP_FN uint32_t store_if_less(uint32_t *word, uint32_t value)
{
    return atomicMin(word, value);
}

STEP_FN uint64_t match_states(const int8_t *states, uint64_t first, uint64_t end, int8_t state)
{
    return __ballot_sync(ALL_LANES, first + lane() < end && states[first + lane()] == state);
}

STEP_FN uint64_t count_matched(uint64_t bits)
{
    return count_lanes((uint32_t)bits);
}

STEP_FN unsigned first_matched(uint64_t bits)
{
    return (unsigned)__ffs((int)bits) - 1;
}

STEP_FN uint32_t lanes_of_matched(uint64_t bits)
{
    return (uint32_t)bits;
}

STEP_FN uint64_t load_bytes(const uint8_t *bytes, uint64_t count, uint64_t)
{
    if (count == sizeof(uint64_t) && (uintptr_t)bytes % sizeof(uint64_t) == 0)
        return *(const uint64_t *)bytes;
    uint64_t word = 0;
#pragma unroll 1
    for (uint64_t i = 0; i < count; i++)
        word |= (uint64_t)bytes[i] << 8 * i;
    return word;
}

STEP_FN bool load_padded(const uint8_t *, uint64_t, uint64_t, uint32_t, uint64_t *)
{
    return false;
}

STEP_FN uint64_t folded_product(uint64_t a, uint64_t b)
{
    return a * b ^ __umul64hi(a, b);
}

STEP_FN void prefetch(const void *)
{
}

enum { STATES_AT_ONCE = LANES };

#endif
