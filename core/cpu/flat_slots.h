/* The functions of core/flat/slots.h for one CPU thread, which writes a key and its value together.
 * A vector's look at a bucket is only a hint, and one load of the slot decides. */
#ifndef WS_CORE_CPU_FLAT_SLOTS_H
#define WS_CORE_CPU_FLAT_SLOTS_H

#define WS_BLOCK_WORDS 8U
#define WS_LAST_SLOTS_WORD (WS_BLOCK_WORDS - WS_SLOT_WORDS)
#define WS_KEY_WORDS (WS_SLOT_IS_ONE_WORD ? 0xffU : 0x55U) /* a bit for each that has a key */

#ifdef __AVX2__
WS_FN uint32_t ws_match_half(const uint64_t *half, uint64_t key, bool or_empty)
{
    __m256i
        words; /* it races with writers, so the compiler must neither move nor repeat its load */
    __asm__ volatile("vmovdqa %1, %0" : "=x"(words) : "m"(*(const __m256i *)half));
    if (WS_KEY_BITS < 64)
        words = _mm256_and_si256(words, _mm256_set1_epi64x((long long)WS_LARGEST_KEY));
    __m256i equal = _mm256_cmpeq_epi64(words, _mm256_set1_epi64x((long long)key));
    if (or_empty)
        equal = _mm256_or_si256(equal, _mm256_cmpeq_epi64(words, _mm256_setzero_si256()));
    return (uint32_t)_mm256_movemask_pd(_mm256_castsi256_pd(equal));
}
#endif

/* A bit for the first word of each slot that seems to hold the key, or if asked to be empty. */
WS_FN uint32_t ws_hint_slots(const ws_store *t, const uint64_t *block, uint64_t key, bool or_empty)
{
#ifdef __AVX2__
    (void)t;
    return (ws_match_half(block, key, or_empty) | ws_match_half(block + 4, key, or_empty) << 4) &
           WS_KEY_WORDS;
#else
    uint32_t hints = 0;
#pragma GCC unroll 8
    for (unsigned word = 0; word < WS_BLOCK_WORDS; word += WS_SLOT_WORDS) {
        uint64_t held = ws_word_load(t, block + word) & WS_LARGEST_KEY;
        hints |= (uint32_t)((held == key) | (or_empty & (held == 0))) << word;
    }
    return hints;
#endif
}

/* The key's acquire pairs with the swap in ws_slot_claim(), so the value is there by then. */
WS_FN uint64_t ws_slots_first_word(const ws_store *t, uint64_t *words)
{
    uint64_t first = ws_word_load(t, words);
#ifdef __SANITIZE_THREAD__ /* whose own 16-byte swap is two stores under a lock */
    if (!WS_SLOT_IS_ONE_WORD && first != 0)
        ws_pair_swap_if((ws_pair *)words, 0, 0);
#endif
    return first;
}

WS_FN uint64_t ws_slot_key(const ws_store *t, uint64_t *words)
{
    return ws_slots_first_word(t, words) & WS_LARGEST_KEY;
}

WS_FN ws_pair ws_slot_load(const ws_store *t, uint64_t *words)
{
    uint64_t first = ws_slots_first_word(t, words);
    return ws_slot_of_words(first, WS_SLOT_IS_ONE_WORD ? first : ws_word_load(t, words + 1));
}

WS_FN int ws_first_match(const ws_store *t, uint64_t *block, uint64_t key, ws_pair *held)
{
    uint32_t hints = ws_hint_slots(t, block, key, true);
    if (!hints)
        return WS_SLOTS;
    *held = ws_slot_load(t, block + ws_first_bit(hints));
    return (int)(ws_first_bit(hints) / WS_SLOT_WORDS);
}

WS_FN ws_pair ws_slot_claim(const ws_store *t, uint64_t *words, uint64_t key, uint64_t value)
{
    if (WS_SLOT_IS_ONE_WORD) {
        uint64_t word = ws_word_exchange_if(t, words, 0, ws_word_with_value(key, value));
        return ws_slot_of_words(word, word);
    }
    ws_note(t, words, sizeof(ws_pair), WS_ACCESS_ATOMIC);
    ws_pair_bits held = ws_pair_swap_if((ws_pair *)words, 0, (ws_pair_bits)value << 64 | key);
    return ws_slot_of_words((uint64_t)held, (uint64_t)(held >> 64));
}

#endif
