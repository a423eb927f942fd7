/* Taking a chunk's values into the totals of their keys' numbers. */
#ifndef WS_LOADER_STEPS_TOTAL_STEPS_H
#define WS_LOADER_STEPS_TOTAL_STEPS_H

#include "core/merge.h"
#include "loader/steps/lanes.h"

enum { FEW_TOTALS = 256 };

typedef struct totalling {
    const uint64_t *numbers, *values;
    uint64_t *totals;
    uint64_t *parts; /* where there are few totals: each span's own, one span after another */
    uint64_t rows, spans, spacing;
    int8_t *owners; /* on the CPU, where there are many: the span that has each row's total */
    uint64_t first_new, start; /* the first total not yet started, and what a total starts as */
    ws_merge merge;
    bool counts, skips_nans;
} totalling;

WHOLE_STEP void start_totals(totalling t, span own)
{
    EACH_ITEM(i, own)
    {
        t.totals[t.first_new + i] = t.start;
    }
}

/* A value on its way to a total. */
typedef struct term {
    uint64_t number, value;
    bool is_there;
} term;

/* Called by all lanes, each with a row. The first of those with one number gets all their values.
 */
STEP_FN term term_at(totalling t, ws_merge merge, bool counts, bool skips_nans, uint64_t row,
                     uint64_t end)
{
    bool has_value = row < end && (!skips_nans || !ws_is_nan(t.values[row]));
    uint64_t number = has_value ? t.numbers[row] : UINT64_MAX - lane();
    uint32_t peers = lanes_with_key(ALL_LANES, number);
    uint64_t value =
        counts ? count_lanes(peers) : merge_among(peers, has_value ? t.values[row] : 0, merge);
    const term own = {number, value, has_value && is_first_of(peers)};
    return own;
}

STEP_FN void total_as(totalling t, ws_merge merge, bool counts, bool skips_nans, span own)
{
    bool are_cached = t.first_new < MOST_CACHED_TOTALS;
    EACH_TURN(i, own)
    {
        if (!are_cached && i + TOTALS_AHEAD < own.end)
            prefetch(t.totals + t.numbers[i + TOTALS_AHEAD]);
        term next = term_at(t, merge, counts, skips_nans, i, own.end);
        if (next.is_there)
            merge_into(t.totals + next.number, next.value, merge);
    }
}

/* On the CPU, sums and counts get loops of their own. */
WHOLE_STEP void total_span(totalling t, span own)
{
    if (WS_ON_CPU && t.merge == WS_MERGE_ADD_F64)
        total_as(t, WS_MERGE_ADD_F64, false, true, own);
    else if (WS_ON_CPU && t.merge == WS_MERGE_ADD && !t.skips_nans)
        total_as(t, WS_MERGE_ADD, t.counts, false, own);
    else
        total_as(t, t.merge, t.counts, t.skips_nans, own);
}

/* With few totals, all the rows' atomics would queue on them. So each span keeps its own, in its
 * pad, where the lanes of a turn write different words and need no atomics. A CPU thread's are
 * in its cache anyway. */
WHOLE_STEP void total_in_parts(totalling t, span own, uint64_t *pad)
{
    const span numbers = {0, 0, t.first_new};
    uint64_t *part = t.parts + own.number * t.spacing, *kept = WS_ON_CPU ? part : pad;
    EACH_ITEM(number, numbers)
    {
        kept[number] = t.start;
    }
    if (WS_ON_CPU) {
        t.totals = part;
        total_span(t, own);
        return;
    }
    EACH_TURN(i, own)
    {
        term next = term_at(t, t.merge, t.counts, t.skips_nans, i, own.end);
        sync_lanes();
        if (next.is_there)
            pad[next.number] = ws_merged(t.merge, pad[next.number], next.value);
    }
    sync_lanes();
    EACH_ITEM(number, numbers)
    {
        part[number] = pad[number];
    }
    sync_lanes();
}

/* The lanes share each total. */
WHOLE_STEP void total_the_parts(totalling t, span own)
{
    const span parts = {0, 0, t.spans};
    for (uint64_t number = own.first; number < own.end; number++) {
        uint64_t total = t.start;
        EACH_ITEM(part, parts)
        {
            total = ws_merged(t.merge, total, t.parts[part * t.spacing + number]);
        }
        total = merge_among(ALL_LANES, total, t.merge);
        if (lane() == 0)
            t.totals[number] = ws_merged(t.merge, t.totals[number], total);
    }
}

WHOLE_STEP void mark_owners(totalling t, span own)
{
    enum { TOTALS_A_LINE = 8 };
    EACH_ITEM(i, own)
    {
        uint32_t spread = (uint32_t)(t.numbers[i] / TOTALS_A_LINE) * 0x9e3779b9U;
        t.owners[i] = (int8_t)(spread * t.spans >> 32);
    }
}

/* Each span takes the rows that it owns from the whole chunk, in order, so sums of doubles come out
 * as one thread's would. */
WHOLE_STEP void total_own_rows(totalling t, span own)
{
    enum { GATHERED = 512 };
    uint64_t numbers[GATHERED], values[GATHERED];
    totalling gathered = t;
    gathered.numbers = numbers;
    gathered.values = values;
    const span chunk = {0, 0, t.rows};
    row_cursor owned = rows_in_state(t.owners, (int8_t)own.number, chunk);
    for (span some = {0, 0, GATHERED}; some.end == GATHERED; total_span(gathered, some)) {
        for (some.end = 0; some.end < GATHERED && next_row(&owned); some.end++) {
            numbers[some.end] = t.numbers[owned.row];
            values[some.end] = t.values ? t.values[owned.row] : 0;
            if (some.end < TOTALS_AHEAD)
                prefetch(t.totals + numbers[some.end]);
        }
    }
}

#endif
