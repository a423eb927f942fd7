/* A write may need any number of cache lines, and must not hold its lock while it waits for them.
 * This is the general path for a batch of upserts or of erases.
 *
 * A stage of keys takes three steps: start, look and commit. Each step prefetches for the next, and
 * other stages' steps run in between, while the memory arrives. */
#ifndef WS_CORE_CPU_WRITE_STAGES_H
#define WS_CORE_CPU_WRITE_STAGES_H

#include "core/cpu/write_commit.h"
#include "core/cpu/write_look.h"

WS_FN void ws_open_stage(ws_writes *w, size_t first, ws_stage *stage)
{
    size_t left = w->batch->count - first;
    const uint64_t *keys = w->batch->keys + first;
    stage->first = first;
    stage->count = left < WS_STAGE_KEYS ? left : WS_STAGE_KEYS;
    for (size_t i = 0; i < stage->count; i += 64 / sizeof *keys)
        ws_prefetch_keys(keys + i);
    w->unstarted = (ws_unstarted){keys, keys + stage->count, stage->probes};
}

static __attribute__((noinline)) void ws_start_rest(ws_writes *w)
{
    const ws_store t = ws_writer(w);
    ws_unstarted unstarted = w->unstarted;
    while (unstarted.key < unstarted.end)
        ws_start_next(&t, &unstarted);
    w->unstarted = unstarted;
}

/* Adds to `*size_change`. */
static __attribute__((noinline)) ws_status ws_run_stages(const ws_view *view, const ws_batch *batch,
                                                         int64_t *size_change)
{
    bool erases = batch->op == WS_OP_ERASE;
    ws_writes w; /* too large to clear */
    w.view = view;
    w.batch = batch;
    w.size_change = 0;
    w.worst = WS_OK;
    w.searches_served = 0;
    ws_clear_searches(w.searches);
    ws_stage stages[2], *older = &stages[0], *newer = &stages[1];
    ws_open_stage(&w, 0, older);
    ws_start_rest(&w);
    ws_open_stage(&w, older->count, newer);
    ws_start_rest(&w);
    while (older->count > 0) {
        (erases ? ws_look_erases : ws_look_upserts)(&w, older, newer);
        ws_stage *spare = older;
        older = newer;
        newer = spare;
        ws_open_stage(&w, older->first + older->count, newer);
        if (w.changes_end > w.changes)
            (erases ? ws_commit_erases : ws_commit_updates)(&w);
        if (w.inserts_end > w.inserts)
            ws_commit_inserts(&w);
        ws_start_rest(&w);
    }
    *size_change += w.size_change;
    return w.worst;
}

#endif
