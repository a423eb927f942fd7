/* Every fast write chooses its slot before it takes the lock, so another thread may have got there
 * first. These functions check the slot under the lock, and then write. If the check fails they
 * change nothing and return false, and the caller takes the general path. */
#ifndef WS_CORE_CPU_WRITE_AT_SLOT_H
#define WS_CORE_CPU_WRITE_AT_SLOT_H

#include "core/cpu/home.h"
#include "core/cpu/write_state.h"

WS_FN bool ws_change_needs_lock(const ws_store *t, ws_op op)
{
    return op == WS_OP_ERASE || !ws_merges_in_place(t);
}

/* Releases the lock either way, if it needs one. `pair` is the slot's. If it holds the key, nobody
 * else can take that from it, so its halves are read apart. */
WS_FN bool ws_change_locked(const ws_store *t, ws_op op, ws_probe p, ws_slot slot, ws_pair *pair,
                            uint64_t value, ws_merge merge)
{
    if (__builtin_expect(ws_word_load(t, &pair->key) != p.key, 0)) {
        if (ws_change_needs_lock(t, op))
            ws_unlock(t, p.home);
        return false;
    }
    if (op == WS_OP_ERASE) {
        ws_finish_erase(t, p, slot);
        return true;
    }
    slot.value = ws_word_load(t, &pair->value);
    if (ws_merges_in_place(t)) {
        ws_merge_in_place(t, &pair->value, slot.value, value, merge);
    } else {
        ws_word_store(t, &pair->value, ws_merged(merge, slot.value, value));
        ws_unlock(t, p.home);
    }
    return true;
}

/* Changes or erases a pair in the key's home. It fails rather than wait for the lock. */
WS_FN bool ws_try_change(const ws_store *t, ws_op op, ws_probe p, ws_pair *pair, uint64_t value,
                         ws_merge merge)
{
    if (ws_change_needs_lock(t, op) && __builtin_expect(!ws_try_lock(t, p.home), 0))
        return false;
    ws_slot slot = ws_slot_at(p.home, (int)((size_t)(pair - ws_pairs(t, p.home)) % 32));
    return ws_change_locked(t, op, p, slot, pair, value, merge);
}

/* The slot that a new key would take in its tagged home, or WS_SLOTS if the design would look
 * further. */
WS_FN unsigned ws_slot_for_insert(const ws_store *t, ws_probe p)
{
    uint32_t free_slots = ws_free_slots(t, p.home);
    return ws_nearest_slot(ws_home_takes_key(free_slots) ? free_slots : WS_ALL_SLOTS + 1, p);
}

/* Inserts into the slot that ws_slot_for_insert() gave. It fails rather than wait for the lock. */
WS_FN bool ws_try_insert(const ws_store *t, ws_probe p, unsigned index, uint64_t value)
{
    if (!WS_HEADER_SHOWS_MISSES ||
        __builtin_expect(index == WS_SLOTS || !ws_try_lock(t, p.home), 0))
        return false;
    bool is_in = __builtin_expect(
                     !ws_may_be_present(t, ws_header(t, p.home), ws_tag(p), ws_counter_of(p)), 1) &&
                 __builtin_expect(ws_try_claim(t, p.home, index, p), 1);
    if (is_in)
        ws_pair_store(t, ws_pairs(t, p.home) + index, p.key, value);
    ws_unlock(t, p.home);
    return is_in;
}

#endif
