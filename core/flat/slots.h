/* The slots of a flat bucket. Each back end defines three functions on them:
 *
 *   ws_slot_load      what a slot holds
 *   ws_first_match    the first slot of a bucket that holds the key or is empty, and what it holds;
 *                     or WS_SLOTS if there is none
 *   ws_slot_claim     puts a pair in a slot if that is empty, and gives what the slot held
 *
 * They pass slots as a ws_pair of the key and the whole word that the value is in. Where that word
 * also has the key, merges work on all of it, so every access has one width, as PTX requires.
 *
 * Internal to the kit. */
#ifndef WS_CORE_FLAT_SLOTS_H
#define WS_CORE_FLAT_SLOTS_H

#include "core/flat/kit.h"

/* A GPU before sm_90 cannot swap 16 bytes. So it claims a slot with the key alone, and the value
 * stays 0 until the key's inserter, or another writer of the key, has written it. */
#define WS_KEY_COMES_FIRST (!WS_ON_CPU && !WS_SLOT_IS_ONE_WORD)

WS_FN uint64_t *ws_value_word(const ws_store *t, ws_slot slot)
{
    return ws_slot_words(t, slot) + !WS_SLOT_IS_ONE_WORD;
}

WS_FN uint64_t ws_word_with_value(uint64_t key, uint64_t value)
{
    return !WS_SLOT_IS_ONE_WORD ? value : WS_VALUE_BITS == 0 ? key : value << 32 | key;
}

WS_FN uint64_t ws_value_in(uint64_t word)
{
    return !WS_SLOT_IS_ONE_WORD ? word : WS_VALUE_BITS == 0 ? 0 : word >> 32;
}

/* `last` is the same as `first` in a slot of one word. */
WS_FN ws_pair ws_slot_of_words(uint64_t first, uint64_t last)
{
    ws_pair pair = {first & WS_LARGEST_KEY, last};
    return pair;
}

/* The merge of whole words that has the effect of `merge` on their values. As signed integers, and
 * as the bits of doubles, numbers below 2^32 are ordered and added as they are unsigned. */
WS_FN ws_merge ws_merge_of_words(ws_merge merge)
{
    if (WS_VALUE_BITS == 0)
        return WS_MERGE_KEEP;
    if (!WS_SLOT_IS_ONE_WORD || merge < WS_MERGE_ADD_F64)
        return merge;
    if (merge == WS_MERGE_ADD_F64)
        return WS_MERGE_ADD;
    return merge == WS_MERGE_MIN_I64 || merge == WS_MERGE_MIN_F64 ? WS_MERGE_MIN : WS_MERGE_MAX;
}

/* What to merge into such a word. A value is in the high half, so a sum wraps clear of the key. */
WS_FN uint64_t ws_operand_of(uint64_t key, uint64_t value, ws_merge merge_of_words)
{
    return ws_word_with_value(merge_of_words == WS_MERGE_ADD ? 0 : key, value);
}

#ifdef __CUDACC__
#include "core/cuda/flat_slots.cuh"
#else
#include "core/cpu/flat_slots.h"
#endif

#endif
