/* Taking a chunk's values into the totals of their keys' numbers. */
#ifndef WS_LOADER_STEPS_TOTAL_STEPS_H
#define WS_LOADER_STEPS_TOTAL_STEPS_H

#include "core/merge.h"
#include "loader/steps/lanes.h"

enum { TOTALS_AHEAD = 32, MOST_CACHED_TOTALS = 1 << 15 };

typedef struct totalling {
    const uint64_t *numbers, *values;
    uint64_t *totals;
    uint64_t first_new, start; /* the first total not yet started, and what a total starts as */
    ws_merge merge;
    bool counts, skips_nans;
} totalling;

STEP_FN void start_totals(totalling t, span own)
{
    EACH_ITEM(i, own)
    {
        t.totals[t.first_new + i] = t.start;
    }
}

STEP_FN void total_as(totalling t, ws_merge merge, bool counts, bool skips_nans, span own)
{
    bool are_cached = t.first_new < MOST_CACHED_TOTALS;
    EACH_ITEM(i, own)
    {
        if (!are_cached && i + TOTALS_AHEAD < own.end)
            prefetch(t.totals + t.numbers[i + TOTALS_AHEAD]);
        if (!skips_nans || !ws_is_nan(t.values[i]))
            merge_into(t.totals + t.numbers[i], counts ? 1 : t.values[i], merge);
    }
}

/* On the CPU, sums and counts get loops of their own. */
STEP_FN void total_span(totalling t, span own)
{
    if (WS_ON_CPU && t.merge == WS_MERGE_ADD_F64)
        total_as(t, WS_MERGE_ADD_F64, false, true, own);
    else if (WS_ON_CPU && t.merge == WS_MERGE_ADD && !t.skips_nans)
        total_as(t, WS_MERGE_ADD, t.counts, false, own);
    else
        total_as(t, t.merge, t.counts, t.skips_nans, own);
}

#endif
