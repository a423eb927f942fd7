/* The first 64 bytes that each lane's query will read, loaded for a whole warp at once.
 *
 * A lane can load 16 bytes, which is half a sector. If it read its own 64, every sector would be
 * asked for twice. So neighbours load each other's halves and exchange them, and each then goes on
 * alone, with what it has read in its tile's state. */
#ifndef WS_CORE_CUDA_FIRST_LOOK_CUH
#define WS_CORE_CUDA_FIRST_LOOK_CUH

#include "core/operations.h"

/* Called by the whole warp. Puts in `read` the `count` pieces of 16 bytes at this lane's `own`, and
 * zeros up to four. Every request is made before any is waited for. */
template <typename Load>
WS_FN void ws_read_in_pairs(const ws_pair *own, unsigned count, ws_pair (&read)[4], Load load)
{
    bool is_odd = ws_warp_lane() & 1;
    const ws_pair *theirs = (const ws_pair *)__shfl_xor_sync(WS_WHOLE_WARP, (uint64_t)own, 1);
    unsigned their_count = __shfl_xor_sync(WS_WHOLE_WARP, count, 1);
    ws_pair loaded[4] = {};
#pragma unroll
    for (unsigned request = 0; request < 4; request++) {
        bool is_own = is_odd == (request >= 2);
        unsigned piece = request % 2 * 2 + !is_own;
        if (piece < (is_own ? count : their_count))
            loaded[request] = load((is_own ? own : theirs) + piece);
    }
#pragma unroll
    for (unsigned sector = 0; sector < 2; sector++) {
        ws_pair of_even = loaded[sector], of_odd = loaded[2 + sector];
        read[2 * sector] = {is_odd ? of_odd.key : of_even.key,
                            is_odd ? of_odd.value : of_even.value};
        read[2 * sector + 1] = {
            __shfl_xor_sync(WS_WHOLE_WARP, is_odd ? of_even.key : of_odd.key, 1),
            __shfl_xor_sync(WS_WHOLE_WARP, is_odd ? of_even.value : of_odd.value, 1)};
    }
}

/* Called by the whole warp, with stores of one lane each, before ws_do_query(). */
WS_FN void ws_take_first_look(const ws_store *t, ws_probe p, bool has_key)
{
#if !WS_FLAT
    const ws_store reader = ws_for_queries(t);
    ws_tile_state *state = t->tile;
    if (!WS_TAGS) {
        unsigned first = ws_preferred_slot(p) & ~3U;
        if (WS_LINKED && has_key && first + 4 >= WS_SLOTS)
            ws_header_read(&reader, ws_header(t, p.home)); /* it comes with these pairs */
        state->looked_at = ws_pairs(t, p.home) + first;
        ws_read_in_pairs(state->looked_at, has_key ? ws_slots_among(first, 4) : 0,
                         state->first_look,
                         [&](const ws_pair *slot) { return ws_lane_load_pair(&reader, slot); });
        return;
    }
    ws_pair read[4];
    state->header = ws_header(t, p.home);
    ws_read_in_pairs((const ws_pair *)state->header, has_key ? WS_HEADER_WORDS / 2 : 0, read,
                     [&](const ws_pair *piece) {
                         ws_pair words;
                         ws_lane_load_two(&reader, &piece->key, &words.key, &words.value);
                         return words;
                     });
    ws_each_own_word(
        t, [&](unsigned i, uint64_t &word) { word = i % 2 ? read[i / 2].value : read[i / 2].key; });
#else /* whose queries are a few instructions, which an exchange would double */
    (void)t, (void)p, (void)has_key;
#endif
}

#endif
