/* A flat design's entry points for one key. They are the operations themselves, which are short. */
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

static __attribute__((noinline)) ws_status ws_host_upsert(const ws_view *view, uint64_t key,
                                                          uint64_t value, ws_merge merge)
{
    ws_store t = ws_store_of(view, 1);
    t.is_writer = true;
    return ws_do_upsert(&t, ws_begin_write(&t, key), value, merge);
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
