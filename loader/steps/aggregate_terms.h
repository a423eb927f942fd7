/* What each value brings to its group's totals, and the loop that takes it there. */
#ifndef WS_LOADER_STEPS_AGGREGATE_TERMS_H
#define WS_LOADER_STEPS_AGGREGATE_TERMS_H

#include "loader/steps/column_steps.h"
#include "loader/steps/limbs.h"

/* What a value brings to its group. */
typedef enum term_kind {
    TERM_NONE,     /* only a count */
    TERM_INTEGER,  /* to a sum that wraps */
    TERM_HALVES,   /* of an integer, to two sums that do not */
    TERM_FIXED,    /* a float, to two such sums */
    TERM_EXPONENT, /* this and the rest go to a maximum */
    TERM_RANK,     /* a number that is ordered as the values are */
    TERM_POSITION
} term_kind;

/* What is done with the totals. */
typedef enum result_kind { GIVE_TOTAL, GIVE_MEAN, GIVE_VARIANCE, GIVE_COUNT } result_kind;

typedef struct aggregation {
    ws_key_column values; /* one piece; with no data, only the codes are counted */
    const void *codes;    /* of that piece */
    uint64_t first;       /* that piece's place in the whole column */
    ws_type code_type;
    bool counts, squares;
    term_kind term;
    result_kind result;
    uint32_t limb_bits, ddof;
    uint64_t flip; /* all ones turns a maximum into a minimum */
    uint64_t groups, parts, copies, copy_words;
    uint64_t *totals;
    const uint64_t *exponents;
    const double *means;  /* NULL, or what to subtract from each group's values */
    const double *drifts; /* the means of those differences */
    uint64_t *results;
    uint8_t *is_empty;
} aggregation;

enum { WORDS_BETWEEN_COPIES = 16 };

STEP_FN bool is_floating(ws_type type)
{
    return type == WS_TYPE_F64 || type == WS_TYPE_F32;
}

STEP_FN uint64_t words_of_term(term_kind term)
{
    return term == TERM_NONE ? 0 : term == TERM_HALVES || term == TERM_FIXED ? 2 : 1;
}

STEP_FN ws_merge merge_of_term(term_kind term)
{
    return term < TERM_EXPONENT ? WS_MERGE_ADD : WS_MERGE_MAX;
}

STEP_FN double real_term(const aggregation *a, wide_number number, uint64_t group, bool is_plain)
{
    if (is_plain || !a->means)
        return ws_double_of(number.bits);
    (void)make_real(&number);
    double difference = ws_double_of(number.bits) - a->means[group];
    return a->squares ? difference * difference : difference;
}

STEP_FN uint64_t rank_of_number(wide_number number)
{
    return number.type == WS_TYPE_U64   ? number.bits
           : number.type == WS_TYPE_I64 ? number.bits ^ SIGN_BIT
                                        : (uint64_t)ws_rank_of_double(number.bits) ^ SIGN_BIT;
}

STEP_FN void make_term(const aggregation *a, term_kind term, wide_number number, uint64_t group,
                       uint64_t position, bool is_plain, uint64_t *words)
{
    if (term == TERM_INTEGER) {
        words[0] = number.bits;
    } else if (term == TERM_HALVES) { /* an unsigned one is moved into the signed range */
        uint64_t bits = number.type == WS_TYPE_U64 ? number.bits ^ SIGN_BIT : number.bits;
        words[0] = (uint64_t)((int64_t)bits >> 32);
        words[1] = (uint32_t)bits;
    } else if (term == TERM_FIXED) {
        split_into_limbs(real_term(a, number, group, is_plain), a->exponents[group], a->limb_bits,
                         words);
    } else if (term == TERM_EXPONENT) {
        words[0] = ws_bits_of(real_term(a, number, group, is_plain)) >> MANTISSA_BITS & NOT_FINITE;
    } else if (term != TERM_NONE) {
        words[0] = (term == TERM_RANK ? rank_of_number(number) : position + 1) ^ a->flip;
    }
}

STEP_FN uint64_t code_at(const aggregation *a, ws_type type, uint64_t item)
{
    return type == WS_TYPE_I8    ? (uint64_t)((const int8_t *)a->codes)[item]
           : type == WS_TYPE_I16 ? (uint64_t)((const int16_t *)a->codes)[item]
           : type == WS_TYPE_I32 ? (uint64_t)((const int32_t *)a->codes)[item]
                                 : ((const uint64_t *)a->codes)[item];
}

/* Returns false if the value is skipped. */
STEP_FN bool value_at(const aggregation *a, ws_type type, bool is_plain, uint64_t item,
                      wide_number *number)
{
    if (!is_plain && is_null_at(&a->values, item))
        return false;
    const uint8_t *entry = is_plain ? (const uint8_t *)a->values.data + item * bytes_of(type)
                                    : entry_at(&a->values, item);
    prefetch_stream(entry);
    *number = load_number(entry, type);
    return !is_floating(type) || !ws_is_nan(number->bits);
}

/* Called by all lanes. The first of those with one group takes all their words there. */
STEP_FN void merge_term(uint64_t *total, uint32_t peers, bool has_value, uint64_t word,
                        ws_merge merge, bool seldom_rises)
{
    word = merge_among(peers, word, merge);
    if (WS_ON_CPU && seldom_rises && __builtin_expect(word <= *total, 1))
        return;
    if (has_value && is_first_of(peers))
        merge_into(total, word, merge);
}

/* Plain values lie side by side, have narrow codes and no nulls, and are taken as they are. */
STEP_FN void aggregate_as(const aggregation *a, term_kind term, ws_type type, bool counts,
                          ws_type code_type, bool is_plain, span items, uint64_t copy, span groups)
{
    const uint64_t words = words_of_term(term), stride = words + counts;
    uint64_t *totals = a->totals + copy * a->copy_words;
    bool has_values = is_plain ? term != TERM_NONE : a->values.data != NULL;
    bool prefetches =
        is_plain ? code_type == WS_TYPE_I32 : WS_ON_CPU && a->groups * stride > MOST_CACHED_TOTALS;
    EACH_TURN(i, items)
    {
        if (prefetches && i + TOTALS_AHEAD < items.end) {
            uint64_t ahead = code_at(a, code_type, i + TOTALS_AHEAD);
            ahead = ahead - groups.first < groups.end - groups.first ? ahead : groups.first;
            prefetch(totals + ahead * stride);
            if (stride == 3)
                prefetch(totals + ahead * stride + 2);
            if (term == TERM_FIXED)
                prefetch(a->exponents + ahead);
        }
        uint64_t group = i < items.end ? code_at(a, code_type, i) : WS_NO_ROW;
        wide_number number = widened(0, WS_TYPE_I64);
        bool has_value = group - groups.first < groups.end - groups.first &&
                         (!has_values || value_at(a, type, is_plain, i, &number));
        if (WS_ON_CPU && __builtin_expect(!has_value, 0))
            continue;
        uint64_t term_words[2] = {0, 0}, *total = totals + (has_value ? group : 0) * stride;
        if (has_value)
            make_term(a, term, number, group, a->first + i, is_plain, term_words);
        uint32_t peers = lanes_with_key(ALL_LANES, has_value ? group : UINT64_MAX - lane());
        ws_merge merge = merge_of_term(term);
        if (words > 0)
            merge_term(total, peers, has_value, term_words[0], merge, term == TERM_EXPONENT);
        if (words > 1)
            merge_term(total + 1, peers, has_value, term_words[1], merge, false);
        if (counts && has_value && is_first_of(peers))
            merge_into(total + words, count_lanes(peers), WS_MERGE_ADD);
    }
}

#endif
