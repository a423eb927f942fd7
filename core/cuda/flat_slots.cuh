/* The functions of core/flat/slots.h for one GPU lane. */
#ifndef WS_CORE_CUDA_FLAT_SLOTS_CUH
#define WS_CORE_CUDA_FLAT_SLOTS_CUH

WS_FN ws_pair ws_slot_load(const ws_store *t, uint64_t *words)
{
    uint64_t first, last;
    if (WS_SLOT_IS_ONE_WORD) {
        WS_LOAD(t, false, "", ".u64 %0, [%1];", "=l"(first) : "l"(ws_global(words)));
        last = first;
    } else {
        ws_lane_load_two(t, words, &first, &last);
    }
    return ws_slot_of_words(first, last);
}

/* The block's four requests are in flight together. */
WS_FN int ws_first_match(const ws_store *t, uint64_t *block, uint64_t key, ws_pair *held)
{
    uint64_t words[8];
#pragma unroll
    for (int i = 0; i < 8; i += 2)
        ws_lane_load_two(t, block + i, &words[i], &words[i + 1]);
    int index = WS_SLOTS;
    uint64_t first = 0, last = 0;
#pragma unroll
    for (int i = WS_SLOTS - 1; i >= 0; i--) {
        uint64_t slots_key = words[i * WS_SLOT_WORDS] & WS_LARGEST_KEY;
        if (slots_key == key || slots_key == 0) {
            index = i;
            first = words[i * WS_SLOT_WORDS];
            last = words[(i + 1) * WS_SLOT_WORDS - 1];
        }
    }
    *held = ws_slot_of_words(first, last);
    /* An ordered call's acquire of the key that it finds pairs with the release of its write. */
    if (t->acquires_hit && !t->no_writers && held->key == key) {
        first = ws_lane_load_word(t, block + index * WS_SLOT_WORDS);
        held->value = WS_SLOT_IS_ONE_WORD ? first : held->value;
    }
    return index;
}

WS_FN ws_pair ws_slot_claim(const ws_store *t, uint64_t *words, uint64_t key, uint64_t value)
{
    uint64_t first =
        ws_word_exchange_if(t, words, 0, WS_KEY_COMES_FIRST ? key : ws_word_with_value(key, value));
    return ws_slot_of_words(first, WS_KEY_COMES_FIRST ? 0 : first);
}

#endif
