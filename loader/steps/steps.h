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
    START_TALLY,
    EMPTY_SCRATCH,
    FIND_REPEATS,
    NUMBER_FIRSTS,
    NUMBER_REPEATS,
    SKETCH_KEYS,
    START_TOTALS,
    TOTAL_VALUES,
    TOTAL_IN_PARTS,
    TOTAL_THE_PARTS,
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
    /* NULL, or a word that an earlier step wrote. Less `passed`, it lowers the count. */
    const uint64_t *limit;
    uint64_t passed;
} step;

/* What a span has to itself: on a thread's stack, or in a warp's shared memory. */
typedef union span_pad {
    uint32_t counters[1 << (WS_ON_CPU ? CPU_DIGIT_BITS : GPU_DIGIT_BITS)];
    uint64_t totals[FEW_TOTALS];
} span_pad;

STEP_FN uint64_t items_of(const step *s)
{
    if (!s->limit)
        return s->count;
    uint64_t limit = *s->limit, left = limit > s->passed ? limit - s->passed : 0;
    return left < s->count ? left : s->count;
}

/* `count` is the step's items_of(). */
STEP_FN void run_span(const step *s, uint64_t count, uint64_t number, span_pad *pad)
{
    uint64_t first = number * s->span_items, left = count - first;
    const span own = {number, first, first + (left < s->span_items ? left : s->span_items)};
    switch (s->kind) {
    case SUM_SPANS:
        sum_span(s->of.sums, own);
        break;
    case SUM_PREFIXES:
        sum_prefixes(s->of.sums, own, count);
        break;
    case COUNT_FIRSTS:
        count_firsts(s->of.chunk, own);
        break;
    case START_TALLY:
        start_tally(s->of.chunk, own);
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
    case TOTAL_IN_PARTS:
        total_in_parts(s->of.totals, own, pad->totals);
        break;
    case TOTAL_THE_PARTS:
        total_the_parts(s->of.totals, own);
        break;
    case COUNT_DIGITS:
        count_digits(s->of.groups, own, pad->counters);
        break;
    case SORT_BY_DIGIT:
        sort_by_digit(s->of.groups, own, pad->counters);
        break;
    case FIND_GROUPS:
        find_groups(s->of.groups, own, count);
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
        give_matches(s->of.window, own, count);
        break;
    case CONVERT:
        convert_span(s->of.converted, own, count);
        break;
    }
}

#endif
