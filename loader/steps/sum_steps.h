/* Sums of an array's spans, and its prefix sums in place. */
#ifndef WS_LOADER_STEPS_SUM_STEPS_H
#define WS_LOADER_STEPS_SUM_STEPS_H

#include "loader/steps/lanes.h"

typedef struct summing {
    uint64_t *items;
    uint64_t *sums; /* of each span; for prefix sums, of all before it, or NULL if there is one */
    uint64_t *total;
} summing;

STEP_FN void sum_span(summing s, span own)
{
    uint64_t sum = 0;
    EACH_ITEM(i, own)
    {
        sum += s.items[i];
    }
    sum_below(sum, &sum);
    if (lane() == 0)
        s.sums[own.number] = sum;
}

STEP_FN void sum_prefixes(summing s, span own, uint64_t count)
{
    uint64_t before = s.sums ? s.sums[own.number] : 0;
    for (uint64_t i = own.first + lane(), round; i - lane() < own.end;
         i += LANES, before += round) {
        uint64_t below = sum_below(i < own.end ? s.items[i] : 0, &round);
        if (i < own.end)
            s.items[i] = before + below;
    }
    if (lane() == 0 && own.end == count)
        *s.total = before;
}

#endif
