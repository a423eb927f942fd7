/* From a window of probe rows, which has been queried, to its matches. */
#ifndef WS_LOADER_STEPS_JOIN_STEPS_H
#define WS_LOADER_STEPS_JOIN_STEPS_H

#include "loader/steps/lanes.h"

enum { GROUPS_AHEAD = 16 };

/* What the host learns of a window, in one read. */
typedef struct window_tally {
    ws_join_cursor stop; /* after the last match that was given */
    uint64_t matches;
} window_tally;

typedef struct probe_window {
    const uint32_t *rows, *starts; /* NULL if every key has one row, which is then its number */
    const int8_t *results;
    uint64_t *groups;  /* each probe row's number, and then where its build rows start */
    uint64_t *offsets; /* its count of matches, and then of those before it, with the total last */
    uint64_t *probe_rows, *build_rows;
    window_tally *tally;
    uint64_t first_row, row_count, skipped;
    bool keeps_unmatched;
} probe_window;

/* Where every build key has one row, `offsets` has only each span's count. */
WHOLE_STEP void count_hits(probe_window w, span own)
{
    uint64_t count =
        w.keeps_unmatched ? own.end - own.first : count_rows_in_state(w.results, WS_OK, own);
    if (lane() == 0)
        w.offsets[own.number] = count;
}

WHOLE_STEP void give_hits(probe_window w, span own)
{
    uint64_t before = sum_of(w.offsets, 0, own.number), count = w.offsets[own.number];
    if (lane() == 0 && own.end == w.row_count)
        w.tally->matches = before + count;
    if (count == own.end - own.first) {
        EACH_ITEM(i, own)
        {
            w.probe_rows[before + i - own.first] = w.first_row + i;
            w.build_rows[before + i - own.first] = w.groups[i] | -(uint64_t)(w.results[i] != WS_OK);
        }
        return;
    }
    for (row_cursor hit = rows_in_state(w.results, WS_OK, own); next_row(&hit);) {
        w.probe_rows[before + hit.rank] = w.first_row + hit.row;
        w.build_rows[before + hit.rank] = w.groups[hit.row];
    }
}

WHOLE_STEP void count_matches(probe_window w, span own)
{
    EACH_ITEM(i, own)
    {
        uint64_t start = w.groups[i], count = 1; /* a miss has the number 0 */
        uint64_t if_missed = -(uint64_t)(w.results[i] != WS_OK);
        if (w.starts) {
            if (i + GROUPS_AHEAD < own.end)
                prefetch(w.starts + w.groups[i + GROUPS_AHEAD]);
            count = w.starts[start + 1] - w.starts[start];
            start = w.starts[start];
        }
        w.groups[i] = start | (if_missed & WS_NO_ROW);
        w.offsets[i] = (count & ~if_missed) | (w.keeps_unmatched & if_missed);
    }
}

/* The probe row of a match, at or after `row`. It gallops, since the next is usually near. */
STEP_FN uint64_t row_of_match(const probe_window *w, uint64_t row, uint64_t match)
{
    uint64_t stride = 1;
    for (; row + stride < w->row_count && w->offsets[row + stride] <= match; stride *= 2)
        row += stride;
    while (stride /= 2)
        if (row + stride < w->row_count && w->offsets[row + stride] <= match)
            row += stride;
    return row;
}

/* Its items are the matches, so one key's many are shared out as evenly as any. */
WHOLE_STEP void give_matches(probe_window w, span own, uint64_t count)
{
    uint64_t row = 0, row_end = 0, start = 0, first_match = 0;
    EACH_ITEM(i, own)
    {
        uint64_t match = w.skipped + i;
        if (match >= row_end) {
            row = w.offsets[row + 1] > match ? row : row_of_match(&w, row + 1, match);
            start = w.groups[row];
            first_match = w.offsets[row];
            row_end = w.offsets[row + 1];
            if (w.rows && row + GROUPS_AHEAD < w.row_count)
                prefetch(w.rows + (uint32_t)w.groups[row + GROUPS_AHEAD] *
                                      (uint64_t)(w.groups[row + GROUPS_AHEAD] != WS_NO_ROW));
        }
        if (w.probe_rows)
            w.probe_rows[i] = w.first_row + row;
        if (w.build_rows)
            w.build_rows[i] =
                w.rows && start != WS_NO_ROW ? w.rows[start + match - first_match] : start;
        if (i + 1 == count) {
            w.tally->stop.probe_row = w.first_row + row + (match + 1 == row_end);
            w.tally->stop.match = match + 1 == row_end ? 0 : match + 1 - first_match;
        }
    }
}

#endif
