/* What lets a step be written once. A step's items are cut into spans, and the lanes of a span run
 * it together: a warp's on a GPU, and one thread on the CPU. */
#ifndef WS_LOADER_STEPS_LANES_H
#define WS_LOADER_STEPS_LANES_H

#include <warpspeed/warpspeed.h>

#ifdef __CUDACC__
#include "loader/steps/warp_lanes.cuh"
#else
#include "loader/steps/thread_lanes.h"
#endif

STEP_FN uint32_t lower_lanes(void)
{
    return (1U << lane()) - 1;
}

STEP_FN bool is_first_of(uint32_t peers)
{
    return !(peers & lower_lanes());
}

STEP_FN uint64_t lesser(uint64_t a, uint64_t b)
{
    return a < b ? a : b;
}

/* The items [first, end) of one span. */
typedef struct span {
    uint64_t number, first, end;
} span;

#define EACH_ITEM(i, of) for (uint64_t i = (of).first + lane(); (i) < (of).end; (i) += LANES)

/* The same, but all lanes take every turn, and so some may be past the end in the last. */
#define EACH_TURN(i, of) for (uint64_t i = (of).first + lane(); (i)-lane() < (of).end; (i) += LANES)

/* Every lane gets it. */
STEP_FN uint64_t sum_of(const uint64_t *words, uint64_t first, uint64_t end)
{
    uint64_t sum = 0;
    for (uint64_t i = first + lane(); i < end; i += LANES)
        sum += words[i];
    sum_below(sum, &sum);
    return sum;
}

/* A step that gives each span a count has at most so many spans. Each span of the next step then
 * sums the counts before its own, which costs less than launches to scan them would. */
enum { MOST_COUNTED_SPANS = 4096 };

/* For a loop that reads a caller's long array in order. A CPU's own prefetcher starts anew at each
 * page. This may point past the array. */
STEP_FN void prefetch_stream(const void *current)
{
    enum { BYTES_AHEAD = 2048 };
    if (WS_ON_CPU)
        prefetch((const void *)((uintptr_t)current + BYTES_AHEAD));
}

/* A loop over more words than these, in no order, prefetches for so many items ahead. */
enum { MOST_CACHED_TOTALS = 1 << 15, TOTALS_AHEAD = 32 };

/* Goes through those rows of a span whose state, a byte for each row, has one value. It has no
 * branch for each row. */
typedef struct row_cursor {
    const int8_t *states;
    int8_t state;
    uint64_t next, end, left;
    uint64_t row, rank; /* the current one, and how many in the span came before it */
    uint64_t count;
    uint32_t lanes; /* that have a row in this turn */
} row_cursor;

STEP_FN row_cursor rows_in_state(const int8_t *states, int8_t state, span of)
{
    row_cursor rows = {states, state, of.first, of.end, 0, 0, 0, 0, ALL_LANES};
    return rows;
}

STEP_FN uint64_t count_rows_in_state(const int8_t *states, int8_t state, span of)
{
    uint64_t count = 0;
    for (uint64_t i = of.first; i < of.end; i += STATES_AT_ONCE)
        count += count_matched(match_states(states, i, of.end, state));
    return count;
}

STEP_FN bool next_row(row_cursor *rows)
{
    while (rows->left == 0) {
        if (rows->next >= rows->end)
            return false;
        rows->left = match_states(rows->states, rows->next, rows->end, rows->state);
        rows->lanes = lanes_of_matched(rows->left);
        rows->next += STATES_AT_ONCE;
        rows->rank = rows->count + count_matched(rows->left & lower_lanes()) - 1;
        rows->count += count_matched(rows->left);
        rows->left &= LANES == 1 ? UINT64_MAX : UINT64_C(1) << lane();
    }
    rows->row = rows->next - STATES_AT_ONCE + first_matched(rows->left);
    rows->left &= rows->left - 1;
    rows->rank++;
    return true;
}

#endif
