/* Message passing through each of the kit's writes that must not overtake the write before it. A
 * lane of the first warp writes, and the same lane of the second reads. */
#include "core/primitives.h"

typedef struct mailbox {
    ws_pair pair;
    uint64_t word, was_overtaken, unused[4];
} mailbox;

WS_FN bool has_pair(const ws_store *t, mailbox *box)
{
    return ws_pair_load(t, &box->pair).key != 0;
}

WS_FN bool has_word(const ws_store *t, mailbox *box)
{
    return ws_word_load(t, &box->word) != 1;
}

template <typename Write>
WS_FN void pass_message(mailbox *boxes, bool is_pair_first, Write write, uint32_t flags = 0)
{
    ws_view view = {};
    view.flags = flags;
    ws_tile_state state;
    ws_store t = ws_tile_store(&view, 1, &state);
    mailbox *box = boxes + ws_warp_lane();
    box->word = 1;
    __syncthreads();
    if (threadIdx.x < 32) {
        if (is_pair_first)
            ws_pair_store(&t, &box->pair, 1, 1);
        write(&t, &box->word);
        if (!is_pair_first)
            ws_pair_store(&t, &box->pair, 1, 1);
        return;
    }
    t.acquires = true;
    while (!(is_pair_first ? has_word(&t, box) : has_pair(&t, box)))
        continue;
    box->was_overtaken = !(is_pair_first ? has_pair(&t, box) : has_word(&t, box));
}

#define MESSAGE_KERNEL(name, is_pair_first, write)                                                 \
    extern "C" __global__ void name(mailbox *boxes)                                                \
    {                                                                                              \
        pass_message(boxes, is_pair_first, [](const ws_store *t, uint64_t *word) { write; });      \
    }

MESSAGE_KERNEL(pair_then_store, true, ws_word_store(t, word, 0))
MESSAGE_KERNEL(pair_then_add, true, ws_word_add(t, word, 1))
MESSAGE_KERNEL(pair_then_swap, true, ws_word_swap_if(t, word, 1, 0))
MESSAGE_KERNEL(pair_then_clear, true, ws_word_clear_release(t, word, 1))
MESSAGE_KERNEL(pair_then_giving, true, ws_give_bits(t, word, 1))
MESSAGE_KERNEL(pair_then_fall, true, ws_recount_if(t, word, 1, 0, true))
MESSAGE_KERNEL(add_then_pair, false, ws_word_add(t, word, 1))
MESSAGE_KERNEL(store_then_pair, false, ws_word_store(t, word, 0))

extern "C" __global__ void claim_then_pair(mailbox *boxes)
{
    auto claim = [](const ws_store *t, uint64_t *word) { ws_take_if(t, word, 1, 0); };
    pass_message(boxes, false, claim, WS_VIEW_HAS_ORDERED_CALLS);
}
