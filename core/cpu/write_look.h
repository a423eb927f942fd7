/* A write should not take its lock until all the memory that it needs is in the cache. This is the
 * middle step of write_stages.h: it searches with no lock, learns whether the write is an insert or
 * a change to a key that is present, and prefetches what that will touch. */
#ifndef WS_CORE_CPU_WRITE_LOOK_H
#define WS_CORE_CPU_WRITE_LOOK_H

#include "core/cpu/write_state.h"

/* It never escapes, so that its fields stay in registers across atomic loads. */
typedef struct ws_looking {
    ws_store store;
    ws_writes *writes;
    ws_op op;
    ws_pending_write *changes_end, *inserts_end;
} ws_looking;

WS_FN void ws_prefetch_insert(const ws_store *t, ws_probe p)
{
    uint32_t free_slots = WS_FILTERS || WS_COUNTS_STRAYS ? ws_free_slots(t, p.home) : 0;
    if (free_slots)
        ws_prefetch(t, ws_pairs(t, p.home) + ws_nearest_slot(free_slots, p));
    design_prefetch_claim(t, p);
}

/* False if the write must wait. */
WS_FN bool ws_step_write(ws_looking *l, ws_search *search)
{
    const ws_store *t = &l->store;
    ws_probe p = search->probe;
    ws_slot slot;
    ws_outcome outcome = ws_search_step(t, search, &slot);
    if (outcome == WS_SEEN) {
        if (WS_TAGS)
            ws_prefetch(t, ws_slot_pair(t, slot));
        *l->changes_end++ = (ws_pending_write){p, search->index, slot.bucket, (unsigned)slot.index};
    } else if (outcome == WS_ABSENT && l->op == WS_OP_ERASE) {
        ws_report(l->writes->batch, search->index, WS_NOT_FOUND); /* as a query that misses */
    } else if (outcome == WS_ABSENT) {
        ws_prefetch_insert(t, p);
        l->inserts_end->probe = p;
        l->inserts_end++->index = search->index;
    }
    return outcome != WS_WAITS;
}

/* Moves the oldest searches on until one ends, and returns its place. */
WS_FN ws_search *ws_make_room_for_write(ws_looking *l)
{
    for (;;) {
        ws_search *oldest = ws_oldest_search(l->writes->searches, &l->writes->searches_served);
        if (!oldest->is_waiting || ws_step_write(l, oldest))
            return oldest;
    }
}

WS_FN void ws_look(ws_writes *w, ws_op op, const ws_stage *stage, const ws_stage *next)
{
    ws_looking l = {ws_writer(w), w, op, w->changes, w->inserts};
    size_t first = stage->first, count = stage->count;
    for (size_t i = 0; i < count; i++) {
        if (i < next->count)
            ws_prefetch_again(&l.store, next->probes[i]);
        ws_search search = ws_search_for(stage->probes[i], first + i);
        if (__builtin_expect(!ws_step_write(&l, &search), 0))
            *ws_make_room_for_write(&l) = search;
    }
    if (first + count == w->batch->count)
        while (ws_any_search_waits(w->searches))
            ws_make_room_for_write(&l)->is_waiting = false;
    w->changes_end = l.changes_end;
    w->inserts_end = l.inserts_end;
}

static __attribute__((noinline)) void ws_look_upserts(ws_writes *w, const ws_stage *stage,
                                                      const ws_stage *next)
{
    ws_look(w, WS_OP_UPSERT, stage, next);
}

static __attribute__((noinline)) void ws_look_erases(ws_writes *w, const ws_stage *stage,
                                                     const ws_stage *next)
{
    ws_look(w, WS_OP_ERASE, stage, next);
}

#endif
