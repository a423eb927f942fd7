/* How a tile reads: words, headers and pairs. */
#ifndef WS_CORE_CUDA_LOADS_CUH
#define WS_CORE_CUDA_LOADS_CUH

#include "core/cuda/tile.cuh"
#include "core/tags.h"

/* A load that is as weak as the operation allows. Its text goes around the order. */
#define WS_LOAD(t, is_acquire, before, after, ...)                                                 \
    do {                                                                                           \
        if ((t)->no_writers)                                                                       \
            asm volatile(before "ld.global" after:__VA_ARGS__ : "memory");                         \
        else if (is_acquire)                                                                       \
            asm volatile(before "ld.acquire.gpu.global" after:__VA_ARGS__ : "memory");             \
        else                                                                                       \
            asm volatile(before "ld.relaxed.gpu.global" after:__VA_ARGS__ : "memory");             \
    } while (0)

WS_FN uint64_t ws_lane_load_word(const ws_store *t, const uint64_t *word)
{
    uint64_t value;
    WS_LOAD(t, true, "", ".u64 %0, [%1];", "=l"(value) : "l"(ws_global(word)));
    return value;
}

/* In one request, but as two accesses. */
WS_FN void ws_lane_load_two(const ws_store *t, const uint64_t *words, uint64_t *first,
                            uint64_t *second, bool must_acquire = false)
{
    WS_LOAD(t, t->acquires || must_acquire, "", ".v2.u64 {%0, %1}, [%2];", "=l"(*first),
            "=l"(*second)
            : "l"(ws_global(words)));
}

WS_FN void ws_header_forget(const ws_store *t)
{
    t->tile->header = NULL;
}

WS_FN uint64_t ws_word_load(const ws_store *t, const uint64_t *word)
{
    uint64_t value = 0;
    ws_tile_sync(t);
    if (ws_lane(t) == 0)
        value = ws_lane_load_word(t, word);
    ws_tile_sync(t);
    ws_header_forget(t);
    return ws_share(t, value, 0);
}

/* The first lanes each keep so many neighbouring words of a header. */
WS_FN unsigned ws_words_a_lane(const ws_store *t)
{
    return WS_HEADER_WORDS == 1 ? 1 : max(2U, WS_HEADER_WORDS / t->lanes);
}

/* Unrolled before the optimiser runs, which otherwise puts the tile's state on the stack. */
template <unsigned i = 0, typename Step>
WS_FN void ws_each_own_word(const ws_store *t, Step step)
{
    if (i < ws_words_a_lane(t))
        step(i, t->tile->words[i]);
    if constexpr (i + 1 < WS_HEADER_WORDS)
        ws_each_own_word<i + 1>(t, step);
}

WS_FN void ws_header_read(const ws_store *t, const uint64_t *header)
{
    __builtin_assume(header != NULL);
    if (t->tile->header == header)
        return;
    /* Lanes to spare load a share too, which costs less than a branch. */
    const uint64_t *own = header + ws_lane(t) * ws_words_a_lane(t) % WS_HEADER_WORDS;
    uint64_t second = 0;
    ws_each_own_word(t, [&](unsigned i, uint64_t &word) {
        if (WS_HEADER_WORDS == 1)
            WS_LOAD(t, t->acquires, "", ".u64 %0, [%1];", "=l"(word) : "l"(ws_global(own)));
        else if (i % 2 == 0)
            ws_lane_load_two(t, own + i, &word, &second);
        else
            word = second;
    });
    if (t->acquires)
        ws_tile_sync(t);
    t->tile->header = header;
}

WS_FN uint64_t ws_header_word(const ws_store *t, const uint64_t *header, unsigned index)
{
    ws_header_read(t, header);
    unsigned share = ws_words_a_lane(t);
    uint64_t wanted = 0;
    ws_each_own_word(t, [&](unsigned i, uint64_t word) {
        wanted = i == 0 || index % share == i ? word : wanted;
    });
    return ws_share(t, wanted, index / share);
}

WS_FN uint32_t ws_match_tags(const ws_store *t, const uint64_t *header, uint16_t tag)
{
    ws_header_read(t, header);
    unsigned share = ws_words_a_lane(t), holders = WS_HEADER_WORDS / share;
    uint32_t matches = 0;
    ws_each_own_word(t, [&](unsigned i, uint64_t word) {
        if (i + 1 < WS_HEADER_WORDS)
            matches |= ws_match_tag_word(word, tag) << WS_TAGS_A_WORD * i;
    });
    matches <<= ws_lane(t) % holders * share * WS_TAGS_A_WORD;
#pragma unroll
    for (unsigned distance = 1; distance < holders; distance *= 2)
        matches |= __shfl_xor_sync(ws_tile_mask(t), matches, (int)distance);
    return (holders < t->lanes ? ws_share32(t, matches, 0) : matches) & WS_ALL_SLOTS;
}

/* An ordered call's acquire of the pair that it finds pairs with the release of its write. */
WS_FN ws_pair ws_lane_load_pair(const ws_store *t, const ws_pair *slot, bool must_acquire = false)
{
    ws_pair pair;
    if (ws_merges_in_place(t))
        ws_lane_load_two(t, &slot->key, &pair.key, &pair.value, must_acquire);
    else
        WS_LOAD(t, t->acquires || must_acquire, "{ .reg .b128 both; ",
                ".b128 both, [%2]; mov.b128 {%0, %1}, both; }", "=l"(pair.key), "=l"(pair.value)
                : "l"(ws_global(slot)));
    return pair;
}

/* Where a pair is two words, a value of 0 may be from before its key came. The key's acquire pairs
 * with the fence in ws_pair_store(), which follows the value. */
WS_FN uint64_t ws_confirmed_value(const ws_store *t, const ws_pair *slot, uint64_t value)
{
    if (!ws_merges_in_place(t) || ws_queries_run_apart(t) || value != 0)
        return value;
    ws_word_load(t, &slot->key);
    return ws_word_load(t, &slot->value);
}

WS_FN ws_pair ws_pair_load(const ws_store *t, ws_pair *slot)
{
    ws_pair pair = {0, 0};
    if (ws_lane(t) == 0)
        pair = ws_lane_load_pair(t, slot, t->acquires_hit);
    pair.key = ws_share(t, pair.key, 0);
    pair.value = ws_share(t, pair.value, 0);
    if (pair.key != 0)
        pair.value = ws_confirmed_value(t, slot, pair.value);
    return pair;
}

/* At least the 64 bytes that memory moves at once. */
WS_FN unsigned ws_scan_width(const ws_store *t)
{
    return min(max(t->lanes, 4U), WS_MARKS ? 4U : 32U);
}

/* An index that is not yet a constant would keep the tile's state on the stack. */
WS_FN ws_pair ws_pair_looked_at(const ws_tile_state *state, unsigned index)
{
    ws_pair first = state->first_look[0], second = state->first_look[1];
    ws_pair third = state->first_look[2], fourth = state->first_look[3];
    return index == 0 ? first : index == 1 ? second : index == 2 ? third : fourth;
}

WS_FN int ws_scan(const ws_store *t, ws_pair *pairs, unsigned count, uint64_t key, uint64_t *value)
{
    int index = -1;
    uint64_t own_value = 0;
    bool has_read_them = t->lanes == 1 && t->tile->looked_at && t->tile->looked_at == pairs;
    t->tile->looked_at = NULL;
#pragma unroll
    for (unsigned first = 0; first < ws_scan_width(t); first += t->lanes) {
        unsigned own = first + ws_lane(t);
        ws_pair pair = {0, 0};
        if (has_read_them)
            pair = ws_pair_looked_at(t->tile, own);
        else if (own < count)
            pair = ws_lane_load_pair(t, pairs + own);
        index = pair.key == key ? (int)own : index;
        own_value = pair.key == key ? pair.value : own_value;
    }
    uint32_t holders = ws_ballot(t, index >= 0);
    if (!holders)
        return -1;
    unsigned holder = (unsigned)__ffs((int)holders) - 1;
    index = (int)(t->lanes >= ws_scan_width(t) ? holder : ws_share32(t, (uint32_t)index, holder));
    /* An acquire that follows a relaxed load of the same place stands for it too. */
    if (t->acquires_hit && !t->acquires && !t->no_writers)
        ws_lane_load_pair(t, pairs + index, true);
    *value = ws_confirmed_value(t, pairs + index, ws_share(t, own_value, holder));
    return index;
}

#endif
