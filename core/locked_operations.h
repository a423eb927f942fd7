/* Query, upsert and erase, for a design that is written with core/kit.h.
 *
 * A key is in the table exactly while a slot's pair holds it, so a write takes effect at its one
 * store to it, made under the lock of the key's home. A query that finds the key takes effect at
 * that pair's load. One that does not has shown that the key was absent at some moment while it
 * ran, because a key that stays put is always found. See docs/concurrency.md.
 *
 * Internal to the kit. */
#ifndef WS_CORE_LOCKED_OPERATIONS_H
#define WS_CORE_LOCKED_OPERATIONS_H

#include "core/kit.h"
#include "core/lock_free.h"

/* Others can take the room that we made, but not for ever. */
#define WS_MAX_ROOM_ATTEMPTS 256

/* Where keys stay put, only the way to the other nodes can change under a search. */
#define WS_HOME_IS_SETTLED (!WS_MOVES_KEYS)

WS_FN ws_slot ws_walk_on(const ws_store *t, ws_probe p, ws_walk *walk)
{
    ws_slot slot;
    do
        slot = ws_bucket_find(t, walk->bucket, p);
    while (!ws_is_slot(slot) && design_next(t, p, walk));
    return slot;
}

WS_FN ws_slot ws_locate(const ws_store *t, ws_probe p)
{
    ws_walk walk = {p.home, 0};
    if (WS_ON_CPU) {
        /* The loop's first turn, apart: most end here, at addresses that the lock has computed. */
        ws_slot slot = ws_bucket_find(t, p.home, p);
        if (ws_is_slot(slot) || __builtin_expect(!design_next(t, p, &walk), 1))
            return slot;
    }
    return ws_walk_on(t, p, &walk);
}

/* What must be the same after a search as before it, for a miss to count. A GPU reads a marked
 * header in one request, for the search too, so its marks may be older than its version. */
WS_FN uint64_t ws_home_state(const ws_store *t, ws_probe p)
{
    if (WS_ON_CPU || !WS_MARKS)
        return ws_version_of(t, p.home);
    ws_header_forget(t);
    uint64_t marks = ws_match_tags(t, ws_header(t, p.home), ws_tag(p));
    return marks << 32 | (ws_control_word(t, p.home) & WS_VERSION_BITS);
}

WS_FN ws_slot ws_locate_away(const ws_store *t, ws_probe p)
{
    ws_walk walk = {p.home, 0};
    return design_next(t, p, &walk) ? ws_walk_on(t, p, &walk) : ws_no_slot();
}

/* As ws_locate(), for a caller without the lock. A hit needs no version, so it looks first. */
WS_FN ws_slot ws_find(const ws_store *t, ws_probe p)
{
    if (!WS_RESHAPES || t->no_writers)
        return ws_locate(t, p);
    const bool looks_only_near = WS_ON_CPU ? false : WS_MARKS;
    ws_slot slot = looks_only_near ? ws_find_near(t, p.home, p) : ws_bucket_find(t, p.home, p);
    ws_walk walk = {p.home, 0};
    if (WS_HOME_IS_SETTLED && (ws_is_slot(slot) || __builtin_expect(!design_next(t, p, &walk), 1)))
        return slot;
    ws_store checked = *t;
    checked.acquires = true;
    checked.is_lone_query &= WS_ON_CPU;
    while (!ws_is_slot(slot)) {
        uint64_t before = ws_home_state(&checked, p);
        slot = WS_HOME_IS_SETTLED ? ws_locate_away(&checked, p) : ws_locate(&checked, p);
        if (!ws_is_slot(slot) && ws_home_state(&checked, p) == before)
            break;
    }
    return slot;
}

WS_FN ws_status ws_do_query(const ws_store *t, ws_probe p, uint64_t *value)
{
    ws_store reader = ws_for_queries(t);
    ws_slot slot = ws_find(&reader, p);
    *value = ws_is_slot(slot) ? slot.value : 0;
    return ws_is_slot(slot) ? WS_OK : WS_NOT_FOUND;
}

WS_FN uint64_t *ws_do_value_pointer(const ws_store *t, ws_probe p)
{
    if (!ws_merges_in_place(t) || (t->flags & WS_FLAG_GROW))
        return NULL;
    ws_store reader = ws_without_lock(t);
    ws_slot slot = ws_find(&reader, p);
    return ws_is_slot(slot) ? &ws_slot_pair(t, slot)->value : NULL;
}

/* Takes the key's lock. Returns the key's slot, or else one claimed for it, or else none. */
WS_FN ws_slot ws_enter(const ws_store *t, ws_probe p, bool *found)
{
    for (unsigned attempts_left = WS_MOVES_KEYS ? WS_MAX_ROOM_ATTEMPTS : 0;;) {
        ws_lock(t, p.home);
        ws_slot slot = ws_locate(t, ws_probe_afresh(p));
        *found = ws_is_slot(slot);
        if (!*found)
            slot = design_claim(t, ws_probe_afresh(p));
        if (ws_is_slot(slot) || attempts_left == 0)
            return slot;
        ws_unlock(t, p.home);
        attempts_left = design_make_room(t, ws_probe_afresh(p)) ? attempts_left - 1 : 0;
        p = ws_probe_again(t, p);
    }
}

WS_FN ws_status ws_act(const ws_store *t, ws_probe p, ws_slot slot, bool found, ws_action action,
                       uint64_t value)
{
    if (!ws_is_slot(slot))
        return action == WS_ACTION_STORE ? WS_ERR_FULL : WS_NOT_FOUND;
    if (action == WS_ACTION_STORE) {
        if (!found)
            ws_count_if_stray(t, slot, p, 1);
        if (WS_ON_CPU && found)
            ws_word_store(t, &ws_slot_pair(t, slot)->value, value);
        else
            ws_pair_store(t, ws_slot_pair(t, slot), p.key, value);
        return found ? WS_OK : WS_INSERTED;
    }
    if (found && action != WS_ACTION_ERASE)
        return WS_OK;
    if (found && (t->flags & WS_FLAG_INSERT_ONLY))
        return WS_ERR_UNSUPPORTED;
    if (found) {
        ws_pair_store(t, ws_slot_pair(t, slot), 0, 0);
        ws_count_if_stray(t, slot, p, -1);
    }
    design_release(t, ws_probe_afresh(p), slot);
    return found ? WS_ERASED : WS_NOT_FOUND;
}

/* Ends what ws_enter() began. */
WS_FN ws_status ws_leave(const ws_store *t, ws_probe p, ws_slot slot, bool found, ws_action action,
                         uint64_t value)
{
    ws_status status = ws_act(t, p, slot, found, action, value);
    ws_unlock(t, p.home);
    return (unsigned)action > WS_ACTION_ERASE ? WS_ERR_INVALID : status;
}

/* Inserts the key, or merges into its value. A merge in place is left to the caller, in `*slot`. */
WS_FN ws_status ws_upsert_by_lock(const ws_store *t, ws_probe p, uint64_t value, ws_merge merge,
                                  ws_slot *slot)
{
    bool found;
    *slot = ws_enter(t, p, &found);
    bool writes = !found || !ws_merges_in_place(t);
    ws_status status = writes ? ws_act(t, p, *slot, found, WS_ACTION_STORE,
                                       found ? ws_merged(merge, slot->value, value) : value)
                              : WS_OK;
    if (!writes || (status == WS_INSERTED && ws_inserts_go_unseen(t)))
        ws_forgo_release(t);
    ws_unlock(t, p.home);
    return status;
}

/* The slot of a key that can be merged with no lock. Where queries run apart, a GPU does not look:
 * that would lengthen every insert, whose value would also need a fence before its key. */
WS_FN ws_slot ws_find_to_merge(const ws_store *t, ws_probe p)
{
    ws_store reader = ws_without_lock(t);
    bool looks = ws_merges_in_place(t) && (WS_ON_CPU || !ws_queries_run_apart(t));
    return looks ? ws_find(&reader, p) : ws_no_slot();
}

WS_FN ws_status ws_do_upsert(const ws_store *t, ws_probe p, uint64_t value, ws_merge merge)
{
    ws_slot slot = ws_find_to_merge(t, p);
    ws_status status = ws_is_slot(slot) ? WS_OK : ws_upsert_by_lock(t, p, value, merge, &slot);
    if (status == WS_OK && ws_merges_in_place(t))
        ws_merge_in_place(t, &ws_slot_pair(t, slot)->value, slot.value, value, merge);
    return status;
}

/* As ws_do_upsert(). `*value` goes in, and comes out as the key's earlier value, or 0. */
WS_FN ws_status ws_do_fetch_upsert(const ws_store *t, ws_probe p, uint64_t *value, ws_merge merge)
{
    ws_slot slot = ws_find_to_merge(t, p);
    ws_status status = ws_is_slot(slot) ? WS_OK : ws_upsert_by_lock(t, p, *value, merge, &slot);
    if (status == WS_OK && ws_merges_in_place(t))
        slot.value =
            ws_fetch_and_merge(t, &ws_slot_pair(t, slot)->value, slot.value, *value, merge);
    *value = status == WS_OK ? slot.value : 0;
    return status;
}

/* Given the key's slot, or none, under its lock. */
WS_FN ws_status ws_finish_erase(const ws_store *t, ws_probe p, ws_slot slot)
{
    return ws_leave(t, p, slot, true, WS_ACTION_ERASE, 0) == WS_ERASED ? WS_OK : WS_NOT_FOUND;
}

WS_FN ws_status ws_do_erase(const ws_store *t, ws_probe p)
{
    if (t->flags & WS_FLAG_INSERT_ONLY)
        return WS_ERR_UNSUPPORTED;
    ws_lock(t, p.home);
    return ws_finish_erase(t, p, ws_locate(t, p));
}

WS_FN ws_pair ws_slot_read(const ws_store *t, ws_slot slot)
{
    return ws_pair_load(t, ws_slot_pair(t, slot));
}

#endif
