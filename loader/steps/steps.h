/* Every step, as one function for the CPU's threads and for the kernel. */
#ifndef WS_LOADER_STEPS_STEPS_H
#define WS_LOADER_STEPS_STEPS_H

#include "loader/steps/convert_steps.h"
#include "loader/steps/group_steps.h"
#include "loader/steps/join_steps.h"
#include "loader/steps/number_steps.h"
#include "loader/steps/sum_steps.h"
#include "loader/steps/total_steps.h"

typedef enum step_kind {
    SUM_SPANS,
    SUM_PREFIXES,
    COUNT_FIRSTS,
    EMPTY_SCRATCH,
    FIND_REPEATS,
    NUMBER_FIRSTS,
    NUMBER_REPEATS,
    SKETCH_KEYS,
    START_TOTALS,
    TOTAL_VALUES,
    COUNT_DIGITS,
    SORT_BY_DIGIT,
    FIND_GROUPS,
    COUNT_HITS,
    GIVE_HITS,
    COUNT_MATCHES,
    GIVE_MATCHES,
    CONVERT
} step_kind;

typedef struct step {
    step_kind kind;
    uint64_t count, span_items;
    union {
        summing sums;
        numbering_chunk chunk;
        totalling totals;
        grouping groups;
        probe_window window;
        conversion converted;
    } of;
} step;

STEP_FN void run_span(const step *s, uint64_t number, uint32_t *counters)
{
    uint64_t first = number * s->span_items, left = s->count - first;
    const span own = {number, first, first + (left < s->span_items ? left : s->span_items)};
    switch (s->kind) {
    case SUM_SPANS:
        sum_span(s->of.sums, own);
        break;
    case SUM_PREFIXES:
        sum_prefixes(s->of.sums, own, s->count);
        break;
    case COUNT_FIRSTS:
        count_firsts(s->of.chunk, own);
        break;
    case EMPTY_SCRATCH:
        empty_scratch(s->of.chunk, own);
        break;
    case FIND_REPEATS:
        find_repeats(s->of.chunk, own);
        break;
    case NUMBER_FIRSTS:
        number_firsts(s->of.chunk, own);
        break;
    case NUMBER_REPEATS:
        number_repeats(s->of.chunk, own);
        break;
    case SKETCH_KEYS:
        sketch_keys(s->of.chunk, own);
        break;
    case START_TOTALS:
        start_totals(s->of.totals, own);
        break;
    case TOTAL_VALUES:
        total_span(s->of.totals, own);
        break;
    case COUNT_DIGITS:
        count_digits(s->of.groups, own, counters);
        break;
    case SORT_BY_DIGIT:
        sort_by_digit(s->of.groups, own, counters);
        break;
    case FIND_GROUPS:
        find_groups(s->of.groups, own, s->count);
        break;
    case COUNT_HITS:
        count_hits(s->of.window, own);
        break;
    case GIVE_HITS:
        give_hits(s->of.window, own);
        break;
    case COUNT_MATCHES:
        count_matches(s->of.window, own);
        break;
    case GIVE_MATCHES:
        give_matches(s->of.window, own, s->count);
        break;
    case CONVERT:
        convert_span(s->of.converted, own, s->count);
        break;
    }
}

#endif
