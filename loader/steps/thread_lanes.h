/* The primitives of lanes.h, for one CPU thread. */
#ifndef WS_LOADER_STEPS_THREAD_LANES_H
#define WS_LOADER_STEPS_THREAD_LANES_H

#include "core/merge.h"

#define STEP_FN static inline __attribute__((always_inline, unused))
#define ALL_LANES 1U
enum { LANES = 1, STATES_AT_ONCE = 64 };

STEP_FN unsigned lane(void)
{
    return 0;
}

STEP_FN void sync_lanes(void)
{
}

/* The mask of the lanes that give the same number. */
STEP_FN uint32_t lanes_with(uint32_t same)
{
    (void)same;
    return 1;
}

/* The same, called by only the lanes `among`. */
STEP_FN uint32_t lanes_with_key(uint32_t among, uint64_t key)
{
    (void)key;
    return among;
}

/* Called by all the `peers`, which each get the first one's number. */
STEP_FN uint64_t from_first_of(uint32_t peers, uint64_t own)
{
    (void)peers;
    return own;
}

/* Called by all lanes. The first of each set of peers gets their values merged. */
STEP_FN uint64_t merge_among(uint32_t peers, uint64_t value, ws_merge merge)
{
    (void)peers;
    (void)merge;
    return value;
}

STEP_FN unsigned count_lanes(uint32_t lanes)
{
    return lanes;
}

STEP_FN unsigned leading_zeros(uint64_t word)
{
    return (unsigned)__builtin_clzll(word);
}

/* Of the lower lanes' numbers. */
STEP_FN uint64_t sum_below(uint64_t own, uint64_t *of_all)
{
    *of_all = own;
    return 0;
}

STEP_FN void count_in_span(uint32_t *counter)
{
    ++*counter;
}

STEP_FN void raise_to(uint32_t *word, uint32_t value)
{
    uint32_t seen = __atomic_load_n(word, __ATOMIC_RELAXED);
    while (seen < value && !__atomic_compare_exchange_n(word, &seen, value, true, __ATOMIC_RELAXED,
                                                        __ATOMIC_RELAXED))
        continue;
}

STEP_FN void raise_wide_to(uint64_t *word, uint64_t value)
{
    uint64_t seen = __atomic_load_n(word, __ATOMIC_RELAXED);
    while (seen < value && !__atomic_compare_exchange_n(word, &seen, value, true, __ATOMIC_RELAXED,
                                                        __ATOMIC_RELAXED))
        continue;
}

/* Cores that shared the words would spend their time passing lines, so on the CPU a step that uses
 * any of these three is one span. */
STEP_FN void merge_into(uint64_t *word, uint64_t value, ws_merge merge)
{
    *word = ws_merged(merge, *word, value);
}

/* These two give what was there. */
STEP_FN uint32_t store_if_empty(uint32_t *word, uint32_t value)
{
    uint32_t seen = *word;
    if (!seen)
        *word = value;
    return seen;
}

STEP_FN uint32_t store_if_less(uint32_t *word, uint32_t value)
{
    uint32_t seen = *word;
    *word = value < seen ? value : seen;
    return seen;
}

/* A bit for each of the next STATES_AT_ONCE bytes that is `state`. States are 0 or one of the low
 * three bits, and the array is padded. */
STEP_FN uint64_t match_states(const int8_t *states, uint64_t first, uint64_t end, int8_t state)
{
    uint64_t bits = 0;
#pragma GCC unroll 8
    for (unsigned i = 0; i < STATES_AT_ONCE; i += 8) {
        uint64_t eight;
        memcpy(&eight, states + first + i, sizeof eight);
        eight = state ? eight / (uint64_t)state : ~(eight | eight >> 1 | eight >> 2);
        eight &= UINT64_C(0x0101010101010101);
        bits |= eight * UINT64_C(0x0102040810204080) >> 56 << i;
    }
    return end - first < STATES_AT_ONCE ? bits & ((UINT64_C(1) << (end - first)) - 1) : bits;
}

STEP_FN uint64_t count_matched(uint64_t bits)
{
    bits -= bits >> 1 & UINT64_C(0x5555555555555555);
    bits = (bits & UINT64_C(0x3333333333333333)) + (bits >> 2 & UINT64_C(0x3333333333333333));
    return ((bits + (bits >> 4)) & UINT64_C(0x0f0f0f0f0f0f0f0f)) * UINT64_C(0x0101010101010101) >>
           56;
}

STEP_FN unsigned first_matched(uint64_t bits)
{
    return (unsigned)__builtin_ctzll(bits);
}

/* The lanes that have a row, of those that match_states() found. */
STEP_FN uint32_t lanes_of_matched(uint64_t bits)
{
    (void)bits;
    return ALL_LANES;
}

STEP_FN void prefetch(const void *address)
{
    __builtin_prefetch(address);
}

#endif
