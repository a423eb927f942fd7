/* An export reads every slot, and would spend its time on mispredicted branches over the empty
 * ones, or on cache misses when it goes in the spread order. So it copies with no branch, and
 * prefetches. */
#ifndef WS_CORE_CPU_EXPORT_H
#define WS_CORE_CPU_EXPORT_H

#include "core/export.h"

enum { WS_EXPORTS_AHEAD = 64 };

typedef struct ws_exported {
    uint64_t *keys, *values;
    uint64_t count;
} ws_exported;

/* The arrays have room for every position, so an empty one is written and overwritten. */
WS_FN void ws_copy_out(const ws_store *t, ws_slot slot, ws_exported *out)
{
    ws_pair pair;
    bool occupied = ws_export_slot(t, slot, &pair);
    if (out->keys)
        out->keys[out->count] = pair.key;
    if (out->values)
        out->values[out->count] = pair.value;
    out->count += occupied;
}

WS_FN void ws_copy_out_in_order(const ws_store *t, uint64_t first, uint64_t end, ws_exported *out)
{
    while (first < end) {
        ws_slot slot = ws_slot_in_order(first);
        for (; slot.index < WS_SLOTS && first < end; slot.index++, first++)
            ws_copy_out(t, slot, out);
    }
}

/* Each slot is in a line of its own, so a stage's are fetched together. */
WS_FN void ws_copy_out_spread(const ws_store *t, uint64_t first, uint64_t end, ws_exported *out)
{
    ws_slot stages[2][WS_EXPORTS_AHEAD + 1];
    size_t due = 0;
    for (unsigned turn = 0; first < end || due > 0; turn ^= 1) {
        size_t started = 0;
        for (; started < WS_EXPORTS_AHEAD && first < end; first++) {
            stages[turn][started] = ws_spread_slot(t, first);
            started += stages[turn][started].bucket <= t->buckets;
        }
        for (size_t i = 0; i < started || i < due; i++) {
            if (i < started)
                ws_prefetch(t, ws_slot_words(t, stages[turn][i]));
            if (i < due)
                ws_copy_out(t, stages[turn ^ 1][i], out);
        }
        due = started;
    }
}

static uint64_t ws_host_export_range(const ws_view *view, uint64_t first, uint64_t end,
                                     uint64_t *keys, uint64_t *values)
{
    ws_store t = ws_store_of(view, 1);
    t.spares_caches = ws_should_spare_caches(&t);
    ws_exported out = {keys, values, 0};
    uint64_t spread = ws_first_spread_position(&t);
    ws_copy_out_in_order(&t, first, end < spread ? end : spread, &out);
    if (end > spread)
        ws_copy_out_spread(&t, first > spread ? first - spread : 0, end - spread, &out);
    return out.count;
}

#endif
