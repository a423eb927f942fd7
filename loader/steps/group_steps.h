/* Grouping rows by their keys' numbers, with a stable radix sort. An item is a number above its
 * row. */
#ifndef WS_LOADER_STEPS_GROUP_STEPS_H
#define WS_LOADER_STEPS_GROUP_STEPS_H

#include "loader/steps/lanes.h"

/* A span keeps a counter for each digit, in its pad. */
enum { CPU_DIGIT_BITS = 12, GPU_DIGIT_BITS = 8 };

typedef struct grouping {
    const uint64_t *from; /* in the first pass, each row's number alone */
    uint64_t *to;
    uint64_t *places; /* by digit and then span: how many items, and then where they go */
    uint32_t *rows, *starts;
    uint64_t spans;
    uint32_t shift, digits;
} grouping;

STEP_FN uint64_t item_at(const grouping *g, uint64_t i)
{
    return g->shift == 0 ? g->from[i] << 32 | i : g->from[i];
}

STEP_FN uint32_t digit_of(const grouping *g, uint64_t item)
{
    return (uint32_t)(item >> 32 >> g->shift) & (g->digits - 1);
}

WHOLE_STEP void count_digits(grouping g, span own, uint32_t *counters)
{
    const span digits = {0, 0, g.digits};
    EACH_ITEM(digit, digits)
    {
        counters[digit] = 0;
    }
    sync_lanes();
    EACH_ITEM(i, own)
    {
        count_in_span(&counters[digit_of(&g, item_at(&g, i))]);
    }
    sync_lanes();
    EACH_ITEM(digit, digits)
    {
        g.places[digit * g.spans + own.number] = counters[digit];
    }
}

WHOLE_STEP void sort_by_digit(grouping g, span own, uint32_t *counters)
{
    const span digits = {0, 0, g.digits};
    EACH_ITEM(digit, digits)
    {
        counters[digit] = (uint32_t)g.places[digit * g.spans + own.number];
    }
    EACH_TURN(i, own)
    {
        bool has_item = i < own.end;
        uint64_t item = has_item ? item_at(&g, i) : 0;
        uint32_t digit = digit_of(&g, item), peers = lanes_with(has_item ? digit : g.digits);
        sync_lanes();
        uint32_t place = counters[digit] + count_lanes(peers & lower_lanes());
        sync_lanes();
        if (has_item && peers >> lane() == 1) /* the last of them */
            counters[digit] = place + 1;
        if (has_item) {
            g.to[place] = item;
            prefetch(g.to + place + 8);
        }
    }
    sync_lanes();
}

/* Every number has a row, so each starts where the last ends. */
WHOLE_STEP void find_groups(grouping g, span own, uint64_t count)
{
    EACH_ITEM(i, own)
    {
        uint64_t item = g.from[i], number = item >> 32;
        g.rows[i] = (uint32_t)item;
        if (i + 1 == count || g.from[i + 1] >> 32 != number)
            g.starts[number + 1] = (uint32_t)(i + 1);
    }
}

#endif
