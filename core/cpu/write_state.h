/* The three steps of write_stages.h run at different times for one key, so they must hand its
 * progress on. This file has that state, and the helpers that all the write paths share. */
#ifndef WS_CORE_CPU_WRITE_STATE_H
#define WS_CORE_CPU_WRITE_STATE_H

#include "core/cpu/results.h"
#include "core/cpu/search.h"

enum { WS_STAGE_KEYS = 32, WS_MOST_PENDING = WS_STAGE_KEYS + WS_WAITING_SEARCHES };

/* Neighbouring keys of the batch, which take each step together. */
typedef struct ws_stage {
    ws_probe probes[WS_STAGE_KEYS];
    size_t first, count;
} ws_stage;

/* The keys of the newest stage that are still to be hashed and prefetched for. */
typedef struct ws_unstarted {
    const uint64_t *key, *end;
    ws_probe *probe;
} ws_unstarted;

/* A write whose memory is on its way. A change also says where its key was seen. */
typedef struct ws_pending_write {
    ws_probe probe;
    size_t index;
    uint64_t bucket;
    unsigned slot;
} ws_pending_write;

typedef struct ws_writes {
    const ws_view *view;
    const ws_batch *batch;
    int64_t size_change;
    ws_status worst;
    ws_unstarted unstarted;
    size_t searches_served;
    ws_pending_write *changes_end, *inserts_end;
    ws_search searches[WS_WAITING_SEARCHES];
    ws_pending_write changes[WS_MOST_PENDING], inserts[WS_MOST_PENDING];
} ws_writes;

WS_FN ws_store ws_writer(const ws_writes *w)
{
    ws_store t = ws_store_of(w->view, 1);
    t.is_writer = true;
    t.spares_caches = ws_should_spare_caches(&t);
    return t;
}

/* A lone write waits for memory twice, for its lock and then its slot, unless both start now. */
WS_FN ws_probe ws_begin_write(const ws_store *t, uint64_t key)
{
    ws_probe p = ws_probe_of(t, key);
    if (WS_TAGS)
        ws_claim_prefetch(t, p.home, p);
    else
        ws_search_prefetch(t, p.home, p);
    return p;
}

WS_FN void ws_start_next(const ws_store *t, ws_unstarted *unstarted)
{
    if (unstarted->key == unstarted->end)
        return;
    ws_probe p = ws_probe_of(t, *unstarted->key++);
    *unstarted->probe++ = p;
    ws_search_prefetch(t, p.home, p);
}

#endif
