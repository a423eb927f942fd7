/* A reader with no lock must load a key and its value as one, even on a processor with no atomic
 * 16-byte load. This build uses a 16-byte compare-and-swap, which every 64-bit little-endian
 * processor that we support has. Every access is an atomic one, so ThreadSanitizer can follow it.
 */
#ifndef WS_CORE_CPU_PORTABLE_H
#define WS_CORE_CPU_PORTABLE_H

static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "tags and pairs are little-endian");

WS_FN ws_pair ws_pair_load(const ws_store *t, ws_pair *slot)
{
    ws_note(t, slot, sizeof *slot, WS_ACCESS_READ);
    ws_pair_bits both = ws_pair_swap_if(slot, 0, 0);
    ws_pair pair = {(uint64_t)both, (uint64_t)(both >> 64)};
    return pair;
}

WS_FN void ws_pair_store(const ws_store *t, ws_pair *slot, uint64_t key, uint64_t value)
{
    ws_pair_bits desired = (ws_pair_bits)value << 64 | key;
    ws_note(t, slot, sizeof *slot, WS_ACCESS_WRITE);
    ws_pair_bits seen = (ws_pair_bits)__atomic_load_n(&slot->value, __ATOMIC_RELAXED) << 64 |
                        __atomic_load_n(&slot->key, __ATOMIC_RELAXED);
    for (ws_pair_bits expected = ~seen; seen != expected;) {
        expected = seen;
        seen = ws_pair_swap_if(slot, expected, desired);
    }
}

WS_FN uint32_t ws_hint_keys(const ws_store *t, const ws_pair *pairs, unsigned count, uint64_t key)
{
    uint32_t hints = 0;
    for (unsigned i = 0; i < count; i++)
        hints |= (uint32_t)(ws_word_load(t, &pairs[i].key) == key) << WS_HINT_STRIDE(count) * i;
    return hints;
}

WS_FN uint32_t ws_match_tags(const ws_store *t, const uint64_t *header, uint16_t tag)
{
    return ws_match_tags_by_word(t, header, tag);
}

#endif
