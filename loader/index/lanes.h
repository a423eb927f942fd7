/* What lets a step be written once. A step's items are cut into tiles, and the lanes of a tile run
 * it together: a warp's on a GPU, and one thread on the CPU. */
#ifndef WS_LOADER_INDEX_LANES_H
#define WS_LOADER_INDEX_LANES_H

#include <warpspeed/warpspeed.h>

#ifdef __CUDACC__
#include "loader/index/warp_lanes.cuh"
#else
#include "loader/index/thread_lanes.h"
#endif

STEP_FN uint32_t lower_lanes(void)
{
    return (1U << lane()) - 1;
}

/* The items [first, end) of one tile. */
typedef struct tile {
    uint64_t number, first, end;
} tile;

#define EACH_ITEM(i, of) for (uint64_t i = (of).first + lane(); (i) < (of).end; (i) += LANES)

/* Goes through a tile's rows that have one mark, with no branch on each row. */
typedef struct marked_rows {
    const int8_t *marks;
    int8_t mark;
    uint64_t next, end, left;
    uint64_t row, rank; /* the current one, and how many in the tile came before it */
    uint64_t count;
} marked_rows;

STEP_FN marked_rows rows_marked(const int8_t *marks, int8_t mark, tile of)
{
    marked_rows rows = {marks, mark, of.first, of.end, 0, 0, 0, 0};
    return rows;
}

STEP_FN uint64_t count_rows_marked(const int8_t *marks, int8_t mark, tile of)
{
    uint64_t count = 0;
    for (uint64_t i = of.first; i < of.end; i += MARKS_AT_ONCE)
        count += count_marks(marks_from(marks, i, of.end, mark));
    return count;
}

STEP_FN bool next_row(marked_rows *rows)
{
    while (rows->left == 0) {
        if (rows->next >= rows->end)
            return false;
        rows->left = marks_from(rows->marks, rows->next, rows->end, rows->mark);
        rows->next += MARKS_AT_ONCE;
        rows->rank = rows->count + count_marks(rows->left & lower_lanes()) - 1;
        rows->count += count_marks(rows->left);
        rows->left &= LANES == 1 ? UINT64_MAX : UINT64_C(1) << lane();
    }
    rows->row = rows->next - MARKS_AT_ONCE + first_mark(rows->left);
    rows->left &= rows->left - 1;
    rows->rank++;
    return true;
}

#endif
