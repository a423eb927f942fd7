/* Listing, in order, the items that are in one state. */
#ifndef WS_LOADER_STEPS_LIST_STEPS_H
#define WS_LOADER_STEPS_LIST_STEPS_H

#include "loader/steps/lanes.h"

typedef struct listing {
    const int8_t *states;
    int8_t state;
    uint64_t *counts;       /* in each span */
    const uint64_t *values; /* to list in place of the items' numbers, or NULL */
    uint64_t *list, room;
    uint64_t *total; /* of such items, listed or not */
    uint64_t *end; /* NULL, or gets how many items it took to fill the list, or else all of them */
} listing;

WHOLE_STEP void count_in_state(listing l, span own)
{
    uint64_t count = count_rows_in_state(l.states, l.state, own);
    if (lane() == 0)
        l.counts[own.number] = count;
}

WHOLE_STEP void list_in_state(listing l, span own, uint64_t count)
{
    uint64_t before = sum_of(l.counts, 0, own.number);
    for (row_cursor found = rows_in_state(l.states, l.state, own); next_row(&found);) {
        uint64_t rank = before + found.rank;
        if (rank < l.room)
            l.list[rank] = l.values ? l.values[found.row] : found.row;
        if (l.end && rank + 1 == l.room)
            *l.end = found.row + 1;
    }
    if (lane() != 0 || own.end != count)
        return;
    *l.total = before + l.counts[own.number];
    if (l.end && *l.total < l.room)
        *l.end = count;
}

#endif
