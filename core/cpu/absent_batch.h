/* An ordinary insert searches for its key first. When a table is rebuilt, or keys are numbered, the
 * caller already knows that every key is absent. These paths skip the search, and only claim a
 * slot. */
#ifndef WS_CORE_CPU_ABSENT_BATCH_H
#define WS_CORE_CPU_ABSENT_BATCH_H

#include "core/cpu/write_look.h"

enum { WS_ABSENT_STAGE = 128, WS_ABSENT_STRIDE = 49, WS_NEW_KEYS_AHEAD = 32 };

static __attribute__((noinline)) ws_status ws_insert_with_no_room(const ws_view *view, uint64_t key,
                                                                  uint64_t value)
{
    ws_store t = ws_store_of(view, 1);
    return ws_do_upsert(&t, ws_probe_of(&t, key), value, WS_MERGE_REPLACE);
}

WS_FN ws_probe ws_start_absent(const ws_store *t, uint64_t key)
{
    ws_probe p = ws_probe_of(t, key);
    ws_prefetch(t, ws_header(t, p.home));
    ws_prefetch(t, ws_pairs(t, p.home) + ws_preferred_slot(p));
    return p;
}

WS_FN bool ws_insert_absent(const ws_store *t, ws_probe p, const uint64_t *key, uint64_t value)
{
    ws_lock(t, p.home);
    return __builtin_expect(ws_leave(t, p, design_claim(t, p), false, WS_ACTION_STORE, value) > 0,
                            1) ||
           ws_insert_with_no_room(t->view, *key, value) > 0;
}

/* For a rebuild, whose keys come nearly in order, so that one prefetch is enough. Neighbours share
 * a bucket, and each claim would wait for the last, so a stage is shuffled. */
static ws_status ws_host_insert_absent(const ws_view *view, uint64_t count, const uint64_t *keys,
                                       const uint64_t *values)
{
    ws_store t = ws_store_of(view, 1);
    t.is_writer = true;
    t.flags = WS_FLAG_PHASED;
    ws_probe probes[WS_ABSENT_STAGE];
    for (; count >= WS_ABSENT_STAGE;
         count -= WS_ABSENT_STAGE, keys += WS_ABSENT_STAGE, values += WS_ABSENT_STAGE) {
        for (size_t i = 0; i < WS_ABSENT_STAGE; i++)
            probes[i] = ws_start_absent(&t, keys[i]);
        size_t i = 0;
        do {
            if (!ws_insert_absent(&t, probes[i], keys + i, values[i]))
                return WS_ERR_FULL;
            i = (i + WS_ABSENT_STRIDE) % WS_ABSENT_STAGE;
        } while (i != 0);
    }
    for (size_t i = 0; i < count; i++)
        if (!ws_insert_absent(&t, ws_start_absent(&t, keys[i]), keys + i, values[i]))
            return WS_ERR_FULL;
    return WS_OK;
}

/* For keys in any order. When a key is half way through the pipeline, its header says which line it
 * will go to. */
static __attribute__((noinline)) ws_status
ws_run_new_keys(const ws_view *view, const ws_batch *given, int64_t *size_change)
{
    ws_store t = ws_store_of(view, 1);
    t.is_writer = true;
    const ws_batch batch = *given;
    uint64_t inserted = 0;
    ws_probe probes[WS_NEW_KEYS_AHEAD];
    for (size_t i = 0; i < WS_NEW_KEYS_AHEAD && i < batch.count; i++)
        probes[i] = ws_start_absent(&t, batch.keys[i]);
    for (size_t i = 0; i < batch.count; i++) {
        ws_probe p = probes[i % WS_NEW_KEYS_AHEAD];
        if (i + WS_NEW_KEYS_AHEAD < batch.count) {
            probes[i % WS_NEW_KEYS_AHEAD] = ws_start_absent(&t, batch.keys[i + WS_NEW_KEYS_AHEAD]);
            ws_prefetch_insert(&t, probes[(i + WS_NEW_KEYS_AHEAD / 2) % WS_NEW_KEYS_AHEAD]);
        }
        bool is_in = ws_insert_absent(&t, p, batch.keys + i, batch.values[i]);
        batch.results[i] = is_in ? WS_INSERTED : WS_ERR_FULL;
        inserted += is_in;
    }
    *size_change = (int64_t)inserted;
    return inserted == batch.count ? WS_OK : WS_ERR_FULL;
}

#endif
