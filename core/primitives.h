/* The few operations that differ between a CPU thread and a GPU tile. Each is called by all lanes
 * together and gives all the same result. Loads acquire, stores release, and atomics do as they
 * say; a racing location is only ever touched at one width.
 *
 *   ws_word_load, ws_word_store, ws_word_swap_if, ws_word_set_acquire, ws_word_clear_release,
 *   ws_word_add                     one 64-bit word
 *   ws_pair_load, ws_pair_store     one whole pair
 *   ws_scan_width, ws_scan          look for a key among neighbouring pairs
 *   ws_match_tags                   a bit for each of a bucket's tags that is equal to one
 *   ws_back_off                     wait a little, and longer each time
 *   ws_afresh                       the same number, but nothing is computed from it in advance
 *   ws_scale, ws_first_bit, ws_count_bits, ws_add_doubles, ws_prefetch */
#ifndef WS_CORE_PRIMITIVES_H
#define WS_CORE_PRIMITIVES_H

#include "core/layout.h"

/* A bit for each of the four tags in `word` that is `tag`. */
WS_FN uint32_t ws_match_tag_word(uint64_t word, uint16_t tag)
{
    const uint64_t low_bits = UINT64_C(0x7fff7fff7fff7fff);
    uint64_t difference = word ^ (tag * UINT64_C(0x0001000100010001));
    uint64_t equal = ~(((difference & low_bits) + low_bits) | difference | low_bits);
    /* The product gathers bits 15, 31, 47 and 63 at the top. */
    return (uint32_t)((equal * UINT64_C(0x0000200040008001)) >> 60);
}

#ifdef __CUDACC__
#include "core/cuda/primitives.cuh"
#else
#include "core/cpu/primitives.h"
#endif

/* Clears 8 or 16 aligned bits that nobody else changes while they are not 0. */
WS_FN void ws_field_clear_release(const ws_store *t, uint64_t *word, unsigned shift, unsigned bits)
{
#if WS_ON_CPU && defined(__AVX2__)
    ws_narrow_clear(t, word, shift, bits);
#else
    ws_word_clear_release(t, word, ((UINT64_C(1) << bits) - 1) << shift);
#endif
}

#endif
