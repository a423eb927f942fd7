/* The primitives of lanes.h, for one CPU thread. */
#ifndef WS_LOADER_STEPS_THREAD_LANES_H
#define WS_LOADER_STEPS_THREAD_LANES_H

#ifdef __SSE2__
#include <emmintrin.h>
#endif

#include "core/merge.h"

#define STEP_FN static inline __attribute__((always_inline, unused))
/* One function that had every step in it would be compiled as if all its loops were cold. */
#define WHOLE_STEP static __attribute__((noinline, unused))
#define UNROLL_ON_CPU _Pragma("GCC unroll 4")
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

/* For a flag that many spans may set, and that only a later step reads. */
STEP_FN void set_flag(uint32_t *flag)
{
    raise_to(flag, 1);
}

/* These two give what was there. */
STEP_FN uint32_t swap_word(uint32_t *word, uint32_t value)
{
    return __atomic_exchange_n(word, value, __ATOMIC_RELAXED);
}

STEP_FN uint64_t add_to_word(uint64_t *word, uint64_t value)
{
    return __atomic_fetch_add(word, value, __ATOMIC_RELAXED);
}

STEP_FN uint64_t load_shared_word(const uint64_t *word)
{
    return __atomic_load_n(word, __ATOMIC_RELAXED);
}

/* If the word is not `*seen`, it gives false and puts the word there. */
STEP_FN bool replace_word(uint64_t *word, uint64_t *seen, uint64_t value)
{
    return __atomic_compare_exchange_n(word, seen, value, false, __ATOMIC_RELAXED,
                                       __ATOMIC_RELAXED);
}

/* Cores that shared the words would spend their time passing lines, so on the CPU no two spans
 * use these three on the same words. */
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

/* A bit for each of the next STATES_AT_ONCE bytes that is `state`. No byte is negative, and the
 * array is padded. */
STEP_FN uint64_t match_states(const int8_t *states, uint64_t first, uint64_t end, int8_t state)
{
    uint64_t bits = 0;
#ifdef __SSE2__
#pragma GCC unroll 4
    for (unsigned i = 0; i < STATES_AT_ONCE; i += sizeof(__m128i)) {
        __m128i some = _mm_loadu_si128((const void *)(states + first + i));
        bits |= (uint64_t)_mm_movemask_epi8(_mm_cmpeq_epi8(some, _mm_set1_epi8(state))) << i;
    }
#else
    const uint64_t ones = UINT64_C(0x0101010101010101);
#pragma GCC unroll 8
    for (unsigned i = 0; i < STATES_AT_ONCE; i += 8) {
        uint64_t eight;
        memcpy(&eight, states + first + i, sizeof eight);
        eight = (0x80 * ones - (eight ^ (uint64_t)state * ones)) >> 7 & ones;
        bits |= eight * UINT64_C(0x0102040810204080) >> 56 << i;
    }
#endif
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

/* The first `count` of 8 bytes, and zeros above them. `readable` bytes are there to be read, and
 * if that is all 8 the load needs no branch on the count. */
STEP_FN uint64_t load_bytes(const uint8_t *bytes, uint64_t count, uint64_t readable)
{
    uint64_t word = 0;
    if (__builtin_expect(readable >= sizeof word, 1)) {
        memcpy(&word, bytes, sizeof word);
        return word & ((UINT64_C(1) << 4 * count << 4 * count) - 1);
    }
    for (uint64_t i = 0; i < count; i++)
        word |= (uint64_t)bytes[i] << 8 * i;
    return word;
}

/* Of one word of a string of up to 64 bytes: ones in the bytes that the string has. */
STEP_FN uint64_t mask_of_bytes(uint64_t count, size_t word)
{
    static const uint64_t ones_then_zeros[16] = {UINT64_MAX, UINT64_MAX, UINT64_MAX, UINT64_MAX,
                                                 UINT64_MAX, UINT64_MAX, UINT64_MAX, UINT64_MAX};
    uint64_t mask;
    memcpy(&mask, (const uint8_t *)(ones_then_zeros + 8 + word) - count, sizeof mask);
    return mask;
}

/* As load_bytes() for up to 64 bytes, into so many words. It gives false, and does nothing, unless
 * that many words are readable. */
STEP_FN bool load_padded(const uint8_t *bytes, uint64_t count, uint64_t readable, uint32_t words,
                         uint64_t *to)
{
    if (__builtin_expect(readable < words * sizeof *to, 0))
        return false;
    UNROLL_ON_CPU
    for (size_t i = 0; i < words; i++) {
        uint64_t word;
        memcpy(&word, bytes + i * sizeof word, sizeof word);
        to[i] = word & mask_of_bytes(count, i);
    }
    return true;
}

/* The product's two halves, combined. */
STEP_FN uint64_t folded_product(uint64_t a, uint64_t b)
{
#ifdef __x86_64__ /* where gcc would pass a 128-bit integer through the stack */
    uint64_t high;
    __asm__("mulq %2" : "+a"(a), "=d"(high) : "rm"(b) : "cc");
    return a ^ high;
#else
    __extension__ unsigned __int128 product = (unsigned __int128)a * b;
    return (uint64_t)product ^ (uint64_t)(product >> 64);
#endif
}

STEP_FN void prefetch(const void *address)
{
    __builtin_prefetch(address);
}

#endif
