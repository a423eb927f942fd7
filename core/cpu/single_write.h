/* A single upsert or erase must be short, for the reason that single_query.h gives. So in a tagged
 * design a write that touches only the key's home bucket has a path of its own, and every other
 * write jumps to the general code. */
#ifndef WS_CORE_CPU_SINGLE_WRITE_H
#define WS_CORE_CPU_SINGLE_WRITE_H

#include "core/cpu/write_at_slot.h"

static __attribute__((noinline)) ws_status ws_upsert_in_general(const ws_view *view, uint64_t key,
                                                                uint64_t value, ws_merge merge)
{
    ws_store t = ws_store_of(view, 1);
    return ws_do_upsert(&t, ws_begin_write(&t, key), value, merge);
}

static __attribute__((noinline)) ws_status ws_erase_or_wait(const ws_view *view, uint64_t key)
{
    ws_store t = ws_store_of(view, 1);
    return ws_do_erase(&t, ws_probe_of(&t, key));
}

static __attribute__((noinline)) ws_status ws_erase_under_lock(const ws_view *view, uint64_t key)
{
    ws_store t = ws_store_of(view, 1);
    ws_probe p = ws_probe_of(&t, key);
    return ws_finish_erase(&t, p, ws_locate(&t, p));
}

/* Most keys are at home, so every other case is a function apart. */
static __attribute__((noinline)) ws_status ws_erase_in_general(const ws_view *view, uint64_t key)
{
    ws_store t = ws_store_of(view, 1);
    ws_probe p = ws_begin_write(&t, key);
    if (__builtin_expect((t.flags & WS_FLAG_INSERT_ONLY) || !ws_try_lock(&t, p.home), 0))
        return ws_erase_or_wait(view, key);
    ws_slot slot = ws_bucket_find(&t, p.home, p);
    if (__builtin_expect(!ws_is_slot(slot), 0))
        return ws_erase_under_lock(view, key);
    return ws_finish_erase(&t, p, slot);
}

WS_FN bool ws_is_plain_write(const ws_view *view, uint64_t key)
{
    return WS_HEADER_SHOWS_MISSES &&
           __builtin_expect(key != 0 && !(view->flags & (WS_FLAG_PHASED | WS_FLAG_INSERT_ONLY)), 1);
}

WS_FN ws_store ws_plain_writer(const ws_view *view)
{
    ws_store t = ws_store_of(view, 1);
    t.flags = 0;
    t.is_writer = true;
    return t;
}

/* The slots with the key's tag. This comes before the lock, so as not to wait for it. */
WS_FN uint32_t ws_match_home_tags(const ws_store *t, ws_probe p)
{
    ws_prefetch(t, ws_header(t, p.home));
    ws_prefetch(t, ws_pairs(t, p.home) + ws_preferred_slot(p));
    return ws_match_tags(t, ws_header(t, p.home), ws_tag(p));
}

static __attribute__((noinline)) ws_status ws_insert_if_home_has_room(const ws_view *view,
                                                                      uint64_t key, uint64_t value,
                                                                      ws_merge merge, uint32_t hash,
                                                                      uint64_t home)
{
    const ws_store t = ws_plain_writer(view);
    ws_probe p = {key, hash, home};
    if (__builtin_expect(!ws_has_overflow(&t, home, ws_counter_of(p)), 1) &&
        __builtin_expect(ws_try_insert(&t, p, ws_slot_for_insert(&t, p), value), 1))
        return WS_INSERTED;
    return ws_upsert_in_general(view, key, value, merge);
}

/* An insert-only table's values change in place, so a key that is at home needs no lock, and its
 * header is only read. */
static __attribute__((noinline)) ws_status
ws_add_in_place_if_insert_only(const ws_view *view, uint64_t key, uint64_t value, ws_merge merge)
{
    if (!WS_HEADER_SHOWS_MISSES || key == 0 || merge != WS_MERGE_ADD ||
        !(view->flags & WS_FLAG_INSERT_ONLY))
        return ws_upsert_in_general(view, key, value, merge);
    ws_store t = ws_plain_writer(view);
    t.flags = WS_FLAG_INSERT_ONLY;
    ws_probe p = ws_probe_of_nonzero(&t, key);
    ws_pair *pairs = ws_pairs(&t, p.home);
    ws_prefetch(&t, pairs + ws_preferred_slot(p));
    uint32_t matches = ws_match_tags(&t, ws_header(&t, p.home), ws_tag(p));
    if (matches &&
        ws_try_change(&t, WS_OP_UPSERT, p, pairs + ws_first_bit(matches), value, WS_MERGE_ADD))
        return WS_OK;
    return ws_upsert_in_general(view, key, value, merge);
}

static ws_status ws_host_upsert(const ws_view *view, uint64_t key, uint64_t value, ws_merge merge)
{
    if (!ws_is_plain_write(view, key))
        return ws_add_in_place_if_insert_only(view, key, value, merge);
    const ws_store t = ws_plain_writer(view);
    ws_probe p = ws_probe_of_nonzero(&t, key);
    uint32_t matches = ws_match_home_tags(&t, p);
    if (!matches)
        return ws_insert_if_home_has_room(view, key, value, merge, (uint32_t)p.hash, p.home);
    ws_pair *pair = ws_pairs(&t, p.home) + ws_first_bit(matches);
    if (__builtin_expect(ws_try_change(&t, WS_OP_UPSERT, p, pair, value, merge), 1))
        return WS_OK;
    return ws_upsert_in_general(view, key, value, merge);
}

static ws_status ws_host_erase(const ws_view *view, uint64_t key)
{
    if (!ws_is_plain_write(view, key))
        return ws_erase_in_general(view, key);
    const ws_store t = ws_plain_writer(view);
    ws_probe p = ws_probe_of_nonzero(&t, key);
    uint32_t matches = ws_match_home_tags(&t, p);
    if (!matches)
        return ws_has_overflow(&t, p.home, ws_counter_of(p)) ? ws_erase_in_general(view, key)
                                                             : WS_NOT_FOUND;
    ws_pair *pair = ws_pairs(&t, p.home) + ws_first_bit(matches);
    if (__builtin_expect(ws_try_change(&t, WS_OP_ERASE, p, pair, 0, WS_MERGE_REPLACE), 1))
        return WS_OK;
    return ws_erase_in_general(view, key);
}

#endif
