/* Query and upsert, for a design that is written with core/flat/kit.h.
 *
 * A slot's key is written once, by a compare-and-swap from 0, and an insert passes a slot only
 * after it has seen another key there. So all inserts of one key stop at the same slot, and no key
 * lies beyond an empty one. See docs/concurrency.md.
 *
 * Internal to the kit. */
#ifndef WS_CORE_FLAT_OPERATIONS_H
#define WS_CORE_FLAT_OPERATIONS_H

#include "core/flat/slots.h"
#include "core/lock_free.h"

/* Goes on from `walk` to the key's slot, and returns WS_OK. If it comes to an empty slot first, it
 * returns WS_NOT_FOUND, or if it `inserts` takes that slot. slot->value is the value's whole word.
 */
WS_FN ws_status ws_seek_from(const ws_store *t, ws_probe p, ws_walk *walk, bool inserts,
                             uint64_t value, ws_slot *slot)
{
    const ws_store reader = ws_without_lock(t);
    do {
        ws_pair held;
        *slot = ws_slot_at(walk->bucket, 0);
        slot->index = ws_first_match(&reader, ws_slot_words(t, *slot), p.key, &held);
        for (; slot->index < WS_SLOTS; slot->index++) {
            if (held.key != p.key) {
                if (!inserts)
                    return WS_NOT_FOUND;
                held = ws_slot_claim(t, ws_slot_words(t, *slot), p.key, value);
            }
            slot->value = held.value;
            if (__builtin_expect(held.key == 0 || held.key == p.key, 1))
                return held.key == 0 ? WS_INSERTED : WS_OK;
        }
        /* The key 0 never gets here, since no other key can fill its bucket. */
    } while (design_next(t, t->spares_registers ? ws_probe_again(t, p) : p, walk));
    return inserts ? WS_ERR_FULL : WS_NOT_FOUND;
}

WS_FN bool ws_find(const ws_store *t, ws_probe p, ws_slot *slot)
{
    ws_walk walk = {p.home, 0};
    return ws_fits(p.key, 0) && ws_seek_from(t, p, &walk, false, 0, slot) == WS_OK;
}

WS_FN ws_status ws_do_query(const ws_store *t, ws_probe p, uint64_t *value)
{
    ws_store reader = ws_for_queries(t);
    ws_slot slot;
    bool is_found = ws_find(&reader, p, &slot);
    *value = is_found ? ws_value_in(slot.value) : 0;
    return is_found ? WS_OK : WS_NOT_FOUND;
}

WS_FN uint64_t *ws_do_value_pointer(const ws_store *t, ws_probe p)
{
    ws_slot slot;
    if (WS_SLOT_IS_ONE_WORD || (t->flags & WS_FLAG_GROW))
        return NULL;
    return ws_find(t, p, &slot) ? ws_value_word(t, slot) : NULL;
}

/* ---- Where the key comes first ----
 *
 * WS_FLAG_BULK keeps queries away, and gives all the writes that overlap one merge. Most merges do
 * not care whether the key's first value has arrived. The rest, and fetching upserts, insert under
 * a lock, which is a bit for each home, and take it too on finding a value of 0. */

static inline uint64_t ws_first_value_lock_words(uint64_t homes)
{
    return WS_SLOT_IS_ONE_WORD ? 0 : homes / 64 + 1;
}

/* Whether merging a value into 0 gives that value. */
WS_FN bool ws_starts_from_zero(ws_merge merge)
{
    return merge == WS_MERGE_ADD || merge == WS_MERGE_MAX || merge == WS_MERGE_OR;
}

WS_FN bool ws_needs_first_value(const ws_store *t, ws_merge merge, bool fetches)
{
    return WS_KEY_COMES_FIRST && !(t->flags & WS_FLAG_PHASED) &&
           (fetches || !(ws_starts_from_zero(merge) || merge <= WS_MERGE_KEEP));
}

/* Its acquire pairs with the release in ws_give_bits(). */
WS_FN void ws_lock_first_values(const ws_store *t, uint64_t home)
{
    uint64_t *word = t->extra + home / 64;
    for (unsigned attempt = 0; !ws_take_bit(t, word, home % 64); attempt++)
        ws_back_off(t, word, attempt);
}

WS_FN void ws_unlock_first_values(const ws_store *t, uint64_t home)
{
    ws_give_bits(t, t->extra + home / 64, UINT64_C(1) << home % 64);
}

/* Returns WS_OK with a slot that is ready to be merged into, or else what the insert came to. */
WS_FN ws_status ws_find_or_insert(const ws_store *t, ws_probe p, uint64_t value, ws_merge merge,
                                  bool fetches, ws_slot *slot)
{
    if (!ws_fits(p.key, value))
        return WS_ERR_INVALID;
    bool is_locked = false, needs_lock = ws_needs_first_value(t, merge, fetches);
    ws_walk walk = {p.home, 0};
    ws_status status;
    for (;; is_locked = true) { /* a loop, so that a kernel has the search once */
        bool may_insert = is_locked || !needs_lock;
        status = ws_seek_from(t, p, &walk, may_insert, value, slot);
        if (may_insert || (status == WS_OK && slot->value != 0))
            break;
        ws_lock_first_values(t, ws_probe_again(t, p).home);
    }
    if (WS_KEY_COMES_FIRST && status == WS_INSERTED && value != 0)
        ws_word_reduce(t, ws_value_word(t, *slot), value,
                       ws_starts_from_zero(merge) ? merge : WS_MERGE_REPLACE);
    if (is_locked)
        ws_unlock_first_values(t, ws_probe_again(t, p).home);
    return status;
}

/* ---- Writes ---- */

WS_FN void ws_merge_into_word(const ws_store *t, uint64_t *word, uint64_t seen, uint64_t key,
                              uint64_t value, ws_merge merge)
{
    merge = ws_merge_of_words(merge);
    ws_merge_in_place(t, word, seen, ws_operand_of(key, value, merge), merge);
}

WS_FN ws_status ws_do_upsert(const ws_store *t, ws_probe p, uint64_t value, ws_merge merge)
{
    ws_slot slot;
    ws_status status = ws_find_or_insert(t, p, value, merge, false, &slot);
    if (status == WS_OK)
        ws_merge_into_word(t, ws_value_word(t, slot), slot.value, p.key, value, merge);
    return status;
}

/* As ws_do_upsert(). `*value` goes in, and comes out as the key's earlier value, or 0. */
WS_FN ws_status ws_do_fetch_upsert(const ws_store *t, ws_probe p, uint64_t *value, ws_merge merge)
{
    ws_slot slot;
    ws_status status = ws_find_or_insert(t, p, *value, merge, true, &slot);
    merge = ws_merge_of_words(merge);
    *value = status != WS_OK
                 ? 0
                 : ws_value_in(ws_fetch_and_merge(t, ws_value_word(t, slot), slot.value,
                                                  ws_operand_of(p.key, *value, merge), merge));
    return status;
}

WS_FN ws_status ws_do_erase(const ws_store *t, ws_probe p)
{
    (void)t;
    (void)p;
    return WS_ERR_UNSUPPORTED;
}

WS_FN ws_pair ws_slot_read(const ws_store *t, ws_slot slot)
{
    ws_pair pair = ws_slot_load(t, ws_slot_words(t, slot));
    pair.value = ws_value_in(pair.value);
    return pair;
}

#endif
