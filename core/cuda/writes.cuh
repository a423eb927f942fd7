/* How a tile writes. Each ends with ws_tile_sync(), so that all its lanes read what it wrote. */
#ifndef WS_CORE_CUDA_WRITES_CUH
#define WS_CORE_CUDA_WRITES_CUH

#include "core/cuda/loads.cuh"

#define WS_WRITE(t, instruction, word, operand)                                                    \
    do {                                                                                           \
        if (ws_lane(t) == 0)                                                                       \
            asm volatile(instruction " [%0], %1;" ::"l"(ws_global(word)), "l"(operand)             \
                         : "memory");                                                              \
        ws_tile_sync(t);                                                                           \
    } while (0)

/* Only the first lane gets what was there. */
#define WS_ATOMIC(t, instruction, seen, word, ...)                                                 \
    do {                                                                                           \
        if (ws_lane(t) == 0)                                                                       \
            asm volatile(instruction ";"                                                           \
                         : "=l"(seen)                                                              \
                         : "l"(ws_global(word)), __VA_ARGS__                                       \
                         : "memory");                                                              \
        ws_tile_sync(t);                                                                           \
    } while (0)

/* ---- The protocol's ---- */

WS_FN bool ws_take_bit(const ws_store *t, uint64_t *word, unsigned bit)
{
    uint64_t mask = UINT64_C(1) << bit, seen = mask;
    WS_ATOMIC(t, "atom.acquire.gpu.global.or.b64 %0, [%1], %2", seen, word, "l"(mask));
    ws_header_forget(t);
    t->tile->fences_before_giving = true;
    return ws_any(t, !(seen & mask));
}

WS_FN bool ws_take_if(const ws_store *t, uint64_t *word, uint64_t expected, uint64_t desired)
{
    uint64_t seen = ~expected;
    WS_ATOMIC(t, "atom.acquire.gpu.global.cas.b64 %0, [%1], %2, %3", seen, word, "l"(expected),
              "l"(desired));
    ws_header_forget(t);
    t->tile->fences_before_giving = true;
    return ws_any(t, seen == expected);
}

/* Pairs with the acquire of whoever takes, or reads, what is given up. One serves a whole erase. */
WS_FN void ws_fence_before_giving(const ws_store *t)
{
    ws_fence_if(t, t->tile->fences_before_giving);
}

WS_FN void ws_forgo_release(const ws_store *t)
{
    t->tile->fences_before_giving = false;
}

WS_FN void ws_give_bits(const ws_store *t, uint64_t *word, uint64_t bits)
{
    ws_fence_before_giving(t);
    WS_WRITE(t, "red.relaxed.gpu.global.and.b64", word, ~bits);
    ws_header_forget(t);
}

WS_FN void ws_flip_own_bit(const ws_store *t, uint64_t *word, unsigned bit)
{
    WS_WRITE(t, "red.relaxed.gpu.global.xor.b64", word, UINT64_C(1) << bit);
    ws_header_forget(t);
    t->tile->fences_before_giving = true;
}

WS_FN bool ws_recount_if(const ws_store *t, uint64_t *word, uint64_t expected, uint64_t desired,
                         bool falls)
{
    uint64_t seen = ~expected;
    if (falls)
        ws_fence_before_giving(t);
    /* Pairs with that fence in whoever moves the key, whose fall thus cannot come before this rise,
     * even if the insert ends with no release. */
    if (WS_MOVES_KEYS && !falls)
        WS_ATOMIC(t, "atom.acquire.gpu.global.cas.b64 %0, [%1], %2, %3", seen, word, "l"(expected),
                  "l"(desired));
    else
        WS_ATOMIC(t, "atom.relaxed.gpu.global.cas.b64 %0, [%1], %2, %3", seen, word, "l"(expected),
                  "l"(desired));
    ws_header_forget(t);
    return ws_any(t, seen == expected);
}

/* Such a batch releases its claim before it stores the pair. Otherwise one ordered call could see
 * the pair, and the next not see the claim that leads to it. */
WS_FN bool ws_runs_beside_ordered_calls(const ws_store *t)
{
    return t->flags & WS_VIEW_HAS_ORDERED_CALLS;
}

WS_FN void ws_pair_store(const ws_store *t, ws_pair *slot, uint64_t key, uint64_t value)
{
    if (ws_merges_in_place(t)) {
        /* Where only the lock's next holder reads the value, a fence need not wait for it. */
        bool is_read_early = !ws_queries_run_apart(t);
        ws_fence_if(t, !is_read_early && t->tile->fences_before_pair); /* as below */
        WS_WRITE(t, "st.relaxed.gpu.global.u64", &slot->value, value);
        /* Pairs with the acquire in ws_confirmed_value(), or with that of a device call. */
        ws_fence_if(t, is_read_early);
        WS_WRITE(t, "st.relaxed.gpu.global.u64", &slot->key, key);
    } else {
        /* Pairs with the acquire of a device call, or of a miss that is being checked. */
        ws_fence_if(t,
                    t->tile->fences_before_pair || (key != 0 && ws_runs_beside_ordered_calls(t)));
        if (ws_lane(t) == 0)
            asm volatile("{ .reg .b128 both; mov.b128 both, {%1, %2};"
                         " st.relaxed.gpu.global.b128 [%0], both; }" ::"l"(ws_global(slot)),
                         "l"(key), "l"(value)
                         : "memory");
        ws_tile_sync(t);
    }
    t->tile->fences_before_giving = true;
}

/* A device call's merge is its whole write, so it has that write's release and acquire. */
#define WS_REDUCE(t, operation, word, value)                                                       \
    do {                                                                                           \
        [[maybe_unused]] uint64_t seen;                                                            \
        if ((t)->is_device_call)                                                                   \
            WS_ATOMIC(t, "atom.acq_rel.gpu.global." operation " %0, [%1], %2", seen, word,         \
                      "l"(value));                                                                 \
        else                                                                                       \
            WS_WRITE(t, "red.relaxed.gpu.global." operation, word, value);                         \
    } while (0)

WS_FN bool ws_word_reduce(const ws_store *t, uint64_t *word, uint64_t value, ws_merge merge)
{
    [[maybe_unused]] uint64_t replaced;
    ws_tile_sync(t);
    if (merge == WS_MERGE_ADD)
        WS_REDUCE(t, "add.u64", word, value);
    else if (merge == WS_MERGE_MIN)
        WS_REDUCE(t, "min.u64", word, value);
    else if (merge == WS_MERGE_MAX)
        WS_REDUCE(t, "max.u64", word, value);
    else if (merge == WS_MERGE_MIN_I64)
        WS_REDUCE(t, "min.s64", word, value);
    else if (merge == WS_MERGE_MAX_I64)
        WS_REDUCE(t, "max.s64", word, value);
    else if (merge == WS_MERGE_AND)
        WS_REDUCE(t, "and.b64", word, value);
    else if (merge == WS_MERGE_OR)
        WS_REDUCE(t, "or.b64", word, value);
    else if (merge == WS_MERGE_ADD_F64)
        WS_REDUCE(t, "add.f64", word, value);
    else if (merge == WS_MERGE_REPLACE && t->is_device_call)
        WS_ATOMIC(t, "atom.acq_rel.gpu.global.exch.b64 %0, [%1], %2", replaced, word, "l"(value));
    else if (merge == WS_MERGE_REPLACE)
        WS_WRITE(t, "st.relaxed.gpu.global.u64", word, value);
    return merge < WS_MERGE_MIN_F64;
}

WS_FN uint64_t ws_word_fetch_add(const ws_store *t, uint64_t *word, uint64_t amount)
{
    uint64_t seen = 0;
    ws_tile_sync(t);
    if (t->is_device_call)
        WS_ATOMIC(t, "atom.acq_rel.gpu.global.add.u64 %0, [%1], %2", seen, word, "l"(amount));
    else
        WS_ATOMIC(t, "atom.relaxed.gpu.global.add.u64 %0, [%1], %2", seen, word, "l"(amount));
    return ws_share(t, seen, 0);
}

WS_FN uint64_t ws_word_exchange_if(const ws_store *t, uint64_t *word, uint64_t expected,
                                   uint64_t desired)
{
    uint64_t seen = 0;
    ws_tile_sync(t);
    if (t->is_device_call)
        WS_ATOMIC(t, "atom.acq_rel.gpu.global.cas.b64 %0, [%1], %2, %3", seen, word, "l"(expected),
                  "l"(desired));
    else
        WS_ATOMIC(t, "atom.relaxed.gpu.global.cas.b64 %0, [%1], %2, %3", seen, word, "l"(expected),
                  "l"(desired));
    return ws_share(t, seen, 0);
}

/* ---- A design's. The protocol's later writes are ordered after them too. ---- */

WS_FN void ws_order_later_writes(const ws_store *t)
{
    ws_header_forget(t);
    t->tile->fences_before_pair = t->tile->fences_before_giving = true;
}

WS_FN void ws_word_store(const ws_store *t, uint64_t *word, uint64_t value)
{
    ws_fence_if(t, true); /* pairs with the acquire of whoever loads the word */
    WS_WRITE(t, "st.relaxed.gpu.global.u64", word, value);
    ws_order_later_writes(t);
}

WS_FN bool ws_word_swap_if(const ws_store *t, uint64_t *word, uint64_t expected, uint64_t desired)
{
    ws_fence_if(t, true); /* pairs with the acquire of whoever loads or swaps it next */
    bool has_swapped = ws_take_if(t, word, expected, desired);
    ws_order_later_writes(t);
    return has_swapped;
}

WS_FN bool ws_word_set_acquire(const ws_store *t, uint64_t *word, unsigned bit)
{
    bool has_set = ws_take_bit(t, word, bit);
    ws_order_later_writes(t);
    return has_set;
}

WS_FN void ws_word_clear_release(const ws_store *t, uint64_t *word, uint64_t bits)
{
    ws_order_later_writes(t);
    ws_give_bits(t, word, bits);
    ws_order_later_writes(t);
}

WS_FN void ws_word_add(const ws_store *t, uint64_t *word, uint64_t amount)
{
    ws_fence_if(t, true); /* pairs with the acquire of whoever loads the sum */
    WS_WRITE(t, "red.relaxed.gpu.global.add.u64", word, amount);
    ws_order_later_writes(t);
}

#endif
