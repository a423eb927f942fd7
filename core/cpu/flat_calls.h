/* A flat design's entry points for one key. */
#ifndef WS_CORE_CPU_FLAT_CALLS_H
#define WS_CORE_CPU_FLAT_CALLS_H

#include "core/operations.h"

WS_FN ws_probe ws_begin_write(const ws_store *t, uint64_t key)
{
    ws_probe p = ws_probe_of(t, key);
    ws_prefetch(t, ws_pairs(t, p.home));
    return p;
}

static ws_status ws_host_query(const ws_view *view, uint64_t key, uint64_t *value)
{
    ws_store t = ws_store_of(view, 1);
    return ws_do_query(&t, ws_probe_of(&t, key), value);
}

static __attribute__((noinline)) ws_status ws_upsert_in_full(const ws_view *view, uint64_t key,
                                                             uint64_t value, ws_merge merge)
{
    ws_store t = ws_store_of(view, 1);
    t.is_writer = true;
    return ws_do_upsert(&t, ws_probe_of(&t, key), value, merge);
}

/* A key whose home is full may well need more than one further bucket, so they come together. */
static __attribute__((noinline)) ws_status ws_upsert_beyond_home(const ws_view *view, uint64_t key,
                                                                 uint64_t value, ws_merge merge)
{
    enum { BUCKETS_AHEAD = 3 };
    ws_store t = ws_store_of(view, 1);
    t.is_writer = true;
    ws_probe p = ws_probe_of_nonzero(&t, key);
    for (ws_walk walk = {p.home, 0}; walk.step < BUCKETS_AHEAD && design_next(&t, p, &walk);)
        ws_prefetch(&t, ws_pairs(&t, walk.bucket));
    return ws_upsert_in_full(view, key, value, merge);
}

/* The caller's next call overlaps this one's cache miss only if both fit the processor's window. So
 * the usual cases, in the home bucket, take some 45 instructions and save no registers. */
static ws_status ws_host_upsert(const ws_view *view, uint64_t key, uint64_t value, ws_merge merge)
{
    ws_store t = ws_store_of(view, 1);
    t.is_writer = true;
    if (__builtin_expect(key == 0 || !ws_fits(key, value), 0))
        return ws_upsert_in_full(view, key, value, merge);
    uint64_t *home = (uint64_t *)ws_pairs(&t, ws_probe_of_nonzero(&t, key).home);
    ws_prefetch(&t, home);
    uint32_t hints = ws_hint_slots(&t, home, key, true);
    if (__builtin_expect(!hints, 0))
        return ws_upsert_beyond_home(view, key, value, merge);
    uint64_t *slot = home + ws_first_bit(hints), held = ws_slot_key(&t, slot);
    if (__builtin_expect(held == key && merge == WS_MERGE_ADD, 1)) {
        ws_merge_into_word(&t, slot + !WS_SLOT_IS_ONE_WORD, 0, key, value, WS_MERGE_ADD);
        return WS_OK;
    }
    if (held == 0 && ws_slot_claim(&t, slot, key, value).key == 0)
        return WS_INSERTED;
    return held == key && ws_merge_of_words(merge) == WS_MERGE_KEEP
               ? WS_OK
               : ws_upsert_in_full(view, key, value, merge);
}

static ws_status ws_host_erase(const ws_view *view, uint64_t key)
{
    ws_store t = ws_store_of(view, 1);
    return ws_do_erase(&t, ws_probe_of(&t, key));
}

/* A callback needs a lock on its key. */
static ws_status ws_host_upsert_with_undo(const ws_view *view, uint64_t key, ws_update_fn update,
                                          void *context, ws_undo *undo)
{
    (void)view;
    (void)key;
    (void)update;
    (void)context;
    (void)undo;
    return WS_ERR_UNSUPPORTED;
}

static bool ws_host_holds_lock(const ws_view *view)
{
    (void)view;
    return false;
}

#endif
