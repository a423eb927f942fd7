/* Sums of an array's spans, and its prefix sums in place. */
#ifndef WS_LOADER_STEPS_SUM_STEPS_H
#define WS_LOADER_STEPS_SUM_STEPS_H

#include "loader/steps/lanes.h"

typedef struct summing {
    uint64_t *items;
    uint64_t *sums;  /* of each span */
    uint64_t *total; /* a second place for it, besides after the items; or NULL */
} summing;

WHOLE_STEP void sum_span(summing s, span own)
{
    uint64_t sum = sum_of(s.items, own.first, own.end);
    if (lane() == 0)
        s.sums[own.number] = sum;
}

WHOLE_STEP void sum_prefixes(summing s, span own, uint64_t count)
{
    uint64_t before = sum_of(s.sums, 0, own.number);
    for (uint64_t i = own.first + lane(), round; i - lane() < own.end;
         i += LANES, before += round) {
        uint64_t below = sum_below(i < own.end ? s.items[i] : 0, &round);
        if (i < own.end)
            s.items[i] = before + below;
    }
    if (lane() != 0 || own.end != count)
        return;
    s.items[count] = before;
    if (s.total)
        *s.total = before;
}

#endif
