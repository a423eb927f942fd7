/* The few operations that differ between a CPU thread and a GPU tile. Each is called by all lanes
 * together and gives all the same result. A racing location is only ever touched at one width.
 *
 * For designs. Loads acquire, stores release, and atomics do as they say:
 *
 *   ws_word_load, ws_word_store, ws_word_swap_if, ws_word_set_acquire, ws_word_clear_release,
 *   ws_word_add                     one 64-bit word
 *
 * Designs may also use ws_pair_load, ws_pair_store, ws_afresh, ws_first_bit and ws_count_bits. The
 * rest is internal.
 *
 * For the protocol. The CPU orders these as it does those above, and a GPU only as far as
 * docs/concurrency.md shows it must:
 *
 *   ws_pair_load, ws_pair_store     one whole pair
 *   ws_scan_width, ws_scan          look for a key among neighbouring pairs
 *   ws_header_word                  a word of a header
 *   ws_match_tags                   a bit for each of a bucket's tags or marks that is equal to one
 *   ws_header_read                  a GPU reads a header once, at its first use or at this,
 *   ws_header_forget                and keeps it until this or a write of its own
 *   ws_take_bit, ws_take_if         acquire a lock or a slot
 *   ws_give_bits, ws_give_field     release one
 *   ws_flip_own_bit                 change a word that only the lock's holder changes
 *   ws_recount_if                   change an overflow count
 *   ws_forgo_release                say that the next unlock has nothing to publish
 *   ws_word_reduce                  merge into a value by one atomic; false if there is none
 *   ws_word_fetch_add, ws_word_exchange_if   change a value or a flat slot, and give what it held
 *
 * And:
 *
 *   ws_back_off                     wait a little, and longer each time
 *   ws_afresh                       the same number, but nothing is computed from it in advance
 *   ws_scale, ws_first_bit, ws_count_bits, ws_prefetch */
#ifndef WS_CORE_PRIMITIVES_H
#define WS_CORE_PRIMITIVES_H

#include "core/merge.h"
#include "core/tags.h"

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

WS_FN void ws_give_field(const ws_store *t, uint64_t *word, unsigned shift, unsigned bits)
{
    if (WS_ON_CPU)
        ws_field_clear_release(t, word, shift, bits);
    else
        ws_give_bits(t, word, ((UINT64_C(1) << bits) - 1) << shift);
}

#endif
