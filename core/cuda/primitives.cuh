/* The primitives of core/primitives.h for a tile of GPU lanes. The tile's first lane makes every
 * write and atomic. Ballots and shuffles order no memory, so ws_tile_sync() joins that lane's
 * acquires and releases to the loads of the others. */
#ifndef WS_CORE_CUDA_PRIMITIVES_CUH
#define WS_CORE_CUDA_PRIMITIVES_CUH

#include "core/layout.h"

WS_FN unsigned ws_lane(const ws_store *t)
{
    return threadIdx.x & (t->lanes - 1);
}

WS_FN unsigned ws_first_lane(const ws_store *t)
{
    return threadIdx.x & 31 & ~(t->lanes - 1);
}

WS_FN unsigned ws_tile_mask(const ws_store *t)
{
    return (0xffffffffU >> (32 - t->lanes)) << ws_first_lane(t);
}

WS_FN void ws_tile_sync(const ws_store *t)
{
    if (t->lanes > 1)
        __syncwarp(ws_tile_mask(t));
}

WS_FN uint32_t ws_ballot(const ws_store *t, bool vote)
{
    if (t->lanes == 1)
        return vote;
    return (__ballot_sync(ws_tile_mask(t), vote) & ws_tile_mask(t)) >> ws_first_lane(t);
}

WS_FN uint32_t ws_share32(const ws_store *t, uint32_t value, unsigned lane)
{
    return t->lanes == 1 ? value : __shfl_sync(ws_tile_mask(t), value, (int)lane, (int)t->lanes);
}

WS_FN uint64_t ws_share(const ws_store *t, uint64_t value, unsigned lane)
{
    return t->lanes == 1 ? value : __shfl_sync(ws_tile_mask(t), value, (int)lane, (int)t->lanes);
}

WS_FN uint64_t ws_global(const void *address)
{
    return __cvta_generic_to_global(address);
}

WS_FN uint64_t ws_lane_load_word(const ws_store *t, const uint64_t *word)
{
    uint64_t value;
    if (t->no_writers)
        asm volatile("ld.global.u64 %0, [%1];" : "=l"(value) : "l"(ws_global(word)) : "memory");
    else
        asm volatile("ld.acquire.gpu.global.u64 %0, [%1];"
                     : "=l"(value)
                     : "l"(ws_global(word))
                     : "memory");
    return value;
}

WS_FN void ws_lane_store_word(uint64_t *word, uint64_t value)
{
    asm volatile("st.release.gpu.global.u64 [%0], %1;" ::"l"(ws_global(word)), "l"(value)
                 : "memory");
}

WS_FN ws_pair ws_lane_load_pair(const ws_store *t, const ws_pair *slot)
{
    ws_pair pair;
    if (t->no_writers) {
        asm volatile("ld.global.v2.u64 {%0, %1}, [%2];"
                     : "=l"(pair.key), "=l"(pair.value)
                     : "l"(ws_global(slot))
                     : "memory");
    } else if (ws_merges_in_place(t)) {
        /* The key's acquire pairs with its release in ws_pair_store(), which follows the value. */
        pair.key = ws_lane_load_word(t, &slot->key);
        pair.value = ws_lane_load_word(t, &slot->value);
    } else {
        asm volatile("{ .reg .b128 both; ld.acquire.gpu.global.b128 both, [%2];"
                     " mov.b128 {%0, %1}, both; }"
                     : "=l"(pair.key), "=l"(pair.value)
                     : "l"(ws_global(slot))
                     : "memory");
    }
    return pair;
}

WS_FN uint64_t ws_word_load(const ws_store *t, const uint64_t *word)
{
    uint64_t value = 0;
    ws_tile_sync(t);
    if (ws_lane(t) == 0)
        value = ws_lane_load_word(t, word);
    ws_tile_sync(t);
    return ws_share(t, value, 0);
}

WS_FN void ws_word_store(const ws_store *t, uint64_t *word, uint64_t value)
{
    ws_tile_sync(t);
    if (ws_lane(t) == 0)
        ws_lane_store_word(word, value);
    ws_tile_sync(t);
}

WS_FN bool ws_word_swap_if(const ws_store *t, uint64_t *word, uint64_t expected, uint64_t desired)
{
    uint64_t seen = ~expected;
    if (ws_lane(t) == 0)
        asm volatile("atom.acq_rel.gpu.global.cas.b64 %0, [%1], %2, %3;"
                     : "=l"(seen)
                     : "l"(ws_global(word)), "l"(expected), "l"(desired)
                     : "memory");
    ws_tile_sync(t);
    return ws_ballot(t, seen == expected) != 0;
}

WS_FN bool ws_word_set_acquire(const ws_store *t, uint64_t *word, unsigned bit)
{
    uint64_t mask = UINT64_C(1) << bit, seen = mask;
    if (ws_lane(t) == 0)
        asm volatile("atom.acquire.gpu.global.or.b64 %0, [%1], %2;"
                     : "=l"(seen)
                     : "l"(ws_global(word)), "l"(mask)
                     : "memory");
    ws_tile_sync(t);
    return ws_ballot(t, !(seen & mask)) != 0;
}

WS_FN void ws_word_clear_release(const ws_store *t, uint64_t *word, uint64_t bits)
{
    ws_tile_sync(t);
    if (ws_lane(t) == 0)
        asm volatile("red.release.gpu.global.and.b64 [%0], %1;" ::"l"(ws_global(word)), "l"(~bits)
                     : "memory");
    ws_tile_sync(t);
}

WS_FN void ws_word_add(const ws_store *t, uint64_t *word, uint64_t amount)
{
    if (ws_lane(t) == 0)
        asm volatile("red.release.gpu.global.add.u64 [%0], %1;" ::"l"(ws_global(word)), "l"(amount)
                     : "memory");
    ws_tile_sync(t);
}

WS_FN ws_pair ws_pair_load(const ws_store *t, ws_pair *slot)
{
    ws_pair pair = {0, 0};
    ws_tile_sync(t);
    if (ws_lane(t) == 0)
        pair = ws_lane_load_pair(t, slot);
    pair.key = ws_share(t, pair.key, 0);
    pair.value = ws_share(t, pair.value, 0);
    return pair;
}

WS_FN void ws_pair_store(const ws_store *t, ws_pair *slot, uint64_t key, uint64_t value)
{
    if (ws_lane(t) != 0)
        return;
    if (ws_merges_in_place(t)) {
        ws_lane_store_word(&slot->value, value);
        ws_lane_store_word(&slot->key, key);
    } else {
        asm volatile("{ .reg .b128 both; mov.b128 both, {%1, %2};"
                     " st.release.gpu.global.b128 [%0], both; }" ::"l"(ws_global(slot)),
                     "l"(key), "l"(value)
                     : "memory");
    }
}

WS_FN unsigned ws_first_bit(uint64_t bits)
{
    return (unsigned)__ffsll((long long)bits) - 1;
}

WS_FN unsigned ws_count_bits(uint32_t bits)
{
    return (unsigned)__popc(bits);
}

WS_FN unsigned ws_scan_width(const ws_store *t)
{
    return t->lanes;
}

WS_FN int ws_scan(const ws_store *t, ws_pair *pairs, unsigned count, uint64_t key, uint64_t *value)
{
    ws_pair pair = {0, 0};
    if (ws_lane(t) < count)
        pair = ws_lane_load_pair(t, pairs + ws_lane(t));
    uint32_t holders = ws_ballot(t, pair.key == key);
    if (!holders)
        return -1;
    int holder = __ffs((int)holders) - 1;
    *value = ws_share(t, pair.value, (unsigned)holder);
    return holder;
}

WS_FN uint32_t ws_match_tags(const ws_store *t, const uint64_t *header, uint16_t tag)
{
    uint32_t matches = 0;
#pragma unroll
    for (int first = 0; first < WS_SLOTS / 4; first += (int)t->lanes) {
        int word = first + (int)ws_lane(t);
        if (word < WS_SLOTS / 4)
            matches |= ws_match_tag_word(ws_lane_load_word(t, header + word), tag) << 4 * word;
    }
#pragma unroll
    for (unsigned distance = 1; distance < t->lanes; distance *= 2)
        matches |= __shfl_xor_sync(ws_tile_mask(t), matches, (int)distance);
    return matches;
}

WS_FN void ws_back_off(const ws_store *, const uint64_t *, unsigned attempt)
{
    __nanosleep(32U << min(attempt, 5U));
}

WS_FN uint64_t ws_scale(uint64_t uniform, uint64_t range)
{
    return __umul64hi(uniform, range);
}

WS_FN uint64_t ws_add_doubles(uint64_t a, uint64_t b)
{
    return (uint64_t)__double_as_longlong(__longlong_as_double((long long)a) +
                                          __longlong_as_double((long long)b));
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
