/* Every step, as one function for the CPU's threads and for the kernel. */
#ifndef WS_LOADER_STEPS_STEPS_H
#define WS_LOADER_STEPS_STEPS_H

#include "loader/steps/aggregate_steps.h"
#include "loader/steps/convert_steps.h"
#include "loader/steps/decode_steps.h"
#include "loader/steps/group_steps.h"
#include "loader/steps/join_steps.h"
#include "loader/steps/list_steps.h"
#include "loader/steps/number_steps.h"
#include "loader/steps/queue_steps.h"
#include "loader/steps/store_steps.h"
#include "loader/steps/sum_steps.h"
#include "loader/steps/total_steps.h"

typedef enum step_kind {
    SUM_SPANS,
    SUM_PREFIXES,
    COUNT_IN_STATE,
    LIST_IN_STATE,
    MARK_PARTS,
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
    MARK_OWNERS,
    TOTAL_OWN_ROWS,
    COUNT_DIGITS,
    SORT_BY_DIGIT,
    FIND_GROUPS,
    COUNT_HITS,
    GIVE_HITS,
    COUNT_MATCHES,
    GIVE_MATCHES,
    CONVERT,
    FILL_UNLESS,
    AGGREGATE,
    GIVE_RESULTS,
    PICK_VALUES,
    /* The rest are a dictionary's. */
    CHECK_COLUMN,
    ENCODE_COLUMN,
    HASH_RECORDS,
    MATCH_RECORDS,
    CHOOSE_FOUND,
    DELIVER_ROWS,
    MEASURE_LONG_STRINGS,
    COPY_RECORDS,
    ASSIGN_ROWS,
    FREE_ROWS,
    LINK_ROWS,
    CHOOSE_MENDERS,
    MEND_CHAINS,
    CHECK_ROWS,
    DECODE_FIELD,
    DECODE_STRING_BYTES,
    DECODE_VALIDITY,
    NOTE_USES,
    JUDGE_ENTRIES,
    ENQUEUE_ROWS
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
        listing listed;
        aggregation aggregated;
        encoding encoded;
        record_lookup lookup;
        state_choice choice;
        delivery delivered;
        record_copy copied;
        row_assignment assigned;
        row_change changed;
        decoding decoded;
        queueing queue;
    } of;
    /* NULL, or a word that an earlier step wrote. Less `passed`, it lowers the count. */
    const uint64_t *limit;
    uint64_t passed;
    uint64_t effort; /* as span_work's, if the count does not tell it */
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

STEP_FN void run_numbering_span(const step *s, uint64_t count, span own)
{
    switch (s->kind) {
    case SUM_SPANS:
        sum_span(s->of.sums, own);
        break;
    case SUM_PREFIXES:
        sum_prefixes(s->of.sums, own, count);
        break;
    case COUNT_IN_STATE:
        count_in_state(s->of.listed, own);
        break;
    case LIST_IN_STATE:
        list_in_state(s->of.listed, own, count);
        break;
    case MARK_PARTS:
        mark_parts(s->of.chunk, own);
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
    default:
        break;
    }
}

STEP_FN void run_totalling_span(const step *s, span own, span_pad *pad)
{
    if (s->kind == START_TOTALS)
        start_totals(s->of.totals, own);
    else if (s->kind == TOTAL_VALUES)
        total_span(s->of.totals, own);
    else if (s->kind == TOTAL_IN_PARTS)
        total_in_parts(s->of.totals, own, pad->totals);
    else if (s->kind == TOTAL_THE_PARTS)
        total_the_parts(s->of.totals, own);
    else if (WS_ON_CPU && s->kind == MARK_OWNERS)
        mark_owners(s->of.totals, own);
    else if (WS_ON_CPU)
        total_own_rows(s->of.totals, own);
}

STEP_FN void run_column_span(const step *s, uint64_t count, span own, span_pad *pad)
{
    switch (s->kind) {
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
    case FILL_UNLESS:
        fill_unless(s->of.converted, own);
        break;
    case AGGREGATE:
        aggregate_span(s->of.aggregated, own, count);
        break;
    case GIVE_RESULTS:
        give_results(s->of.aggregated, own);
        break;
    case PICK_VALUES:
        pick_values(s->of.aggregated, own);
        break;
    default:
        break;
    }
}

STEP_FN void run_dictionary_span(const step *s, uint64_t count, span own)
{
    switch (s->kind) {
    case CHECK_COLUMN:
        check_column_span(s->of.encoded, own);
        break;
    case ENCODE_COLUMN:
        encode_column_span(s->of.encoded, own);
        break;
    case HASH_RECORDS:
        hash_records(s->of.lookup, own);
        break;
    case MATCH_RECORDS:
        match_records(s->of.lookup, own);
        break;
    case CHOOSE_FOUND:
        choose_found(s->of.choice, own);
        break;
    case DELIVER_ROWS:
        deliver_rows(s->of.delivered, own);
        break;
    case MEASURE_LONG_STRINGS:
        measure_long_strings(s->of.copied, own);
        break;
    case COPY_RECORDS:
        copy_records(s->of.copied, own);
        break;
    case ASSIGN_ROWS:
        assign_rows(s->of.assigned, own);
        break;
    case FREE_ROWS:
        free_rows(s->of.changed, own, count);
        break;
    case LINK_ROWS:
        link_rows(s->of.changed, own);
        break;
    case CHOOSE_MENDERS:
        choose_menders(s->of.changed, own);
        break;
    case MEND_CHAINS:
        mend_chains(s->of.changed, own);
        break;
    case CHECK_ROWS:
        check_rows_have_keys(s->of.decoded, own);
        break;
    case DECODE_FIELD:
        decode_field(s->of.decoded, own);
        break;
    case DECODE_STRING_BYTES:
        decode_string_bytes(s->of.decoded, own);
        break;
    case DECODE_VALIDITY:
        decode_validity(s->of.decoded, own);
        break;
    case NOTE_USES:
        note_uses(s->of.queue, own, count);
        break;
    case JUDGE_ENTRIES:
        judge_entries(s->of.queue, own);
        break;
    case ENQUEUE_ROWS:
        enqueue_rows(s->of.queue, own);
        break;
    default:
        break;
    }
}

/* `count` is the step's items_of(). */
STEP_FN void run_span(const step *s, uint64_t count, uint64_t number, span_pad *pad)
{
    uint64_t first = number * s->span_items;
    const span own = {number, first, first + lesser(count - first, s->span_items)};
    if (s->kind < START_TOTALS)
        run_numbering_span(s, count, own);
    else if (s->kind < COUNT_DIGITS)
        run_totalling_span(s, own, pad);
    else if (s->kind < CHECK_COLUMN)
        run_column_span(s, count, own, pad);
    else
        run_dictionary_span(s, count, own);
}

#endif
