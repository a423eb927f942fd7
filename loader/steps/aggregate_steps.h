/* Aggregating values by their groups. Every pass only adds integers, or takes their maximum, into
 * totals that start at 0. So the order of the values does not matter, and spans may share the work
 * in any way: there are several copies of the totals, and each copy's groups may be cut into parts.
 *
 * Floats take two passes. The first finds each group's largest exponent, and the second adds each
 * value as two integers, in units that follow from that exponent. */
#ifndef WS_LOADER_STEPS_AGGREGATE_STEPS_H
#define WS_LOADER_STEPS_AGGREGATE_STEPS_H

#include "loader/steps/column_steps.h"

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

enum { WORDS_BETWEEN_COPIES = 16, MOST_LIMB_BITS = 50 };

/* Exponents are biased, as in a double's bits. */
enum { MANTISSA_BITS = 52, NOT_FINITE = 0x7ff, SHRINKING_BITS = 128 };

/* A group whose largest exponent lies between these needs no special care. */
enum { TINY_EXPONENT = 2 * MOST_LIMB_BITS - MANTISSA_BITS, HUGE_EXPONENT = 1900 };

#define SIGN_BIT (UINT64_C(1) << 63)

STEP_FN bool is_floating(ws_type type)
{
    return type == WS_TYPE_F64 || type == WS_TYPE_F32;
}

STEP_FN uint64_t words_of_term(term_kind term)
{
    return term == TERM_NONE ? 0 : term == TERM_HALVES || term == TERM_FIXED ? 2 : 1;
}

STEP_FN double power_of_two(uint64_t exponent)
{
    return ws_double_of(exponent << MANTISSA_BITS);
}

/* The exponent of the doubles whose last bit is worth one unit of the group's high limb. */
STEP_FN uint64_t exponent_of_limb(uint64_t largest, uint32_t limb_bits)
{
    uint64_t least = 2 * limb_bits - MANTISSA_BITS; /* which makes the low limb's unit 2^-1074 */
    largest = largest > HUGE_EXPONENT ? largest - SHRINKING_BITS : largest;
    return (largest < least ? least : largest) + MANTISSA_BITS + 1 - limb_bits;
}

/* Adding a large constant rounds the value to that constant's last bit, and leaves the count of
 * such units in the sum's low bits. A group that is not finite counts its infinities instead. */
STEP_FN void split_into_limbs(double value, uint64_t largest, uint32_t limb_bits, uint64_t *limbs)
{
    uint64_t exponent = largest + MANTISSA_BITS + 1 - limb_bits;
    if (__builtin_expect(largest - TINY_EXPONENT > HUGE_EXPONENT - TINY_EXPONENT, 0)) {
        const double most = 0x1.fffffffffffffp1023;
        limbs[0] = !(value <= most);
        limbs[1] = !(value >= -most);
        if (largest == NOT_FINITE)
            return;
        value *= largest > HUGE_EXPONENT ? 0x1p-128 : 1;
        exponent = exponent_of_limb(largest, limb_bits);
    }
    uint64_t high = (exponent << MANTISSA_BITS) + (UINT64_C(1) << 51);
    uint64_t low = high - ((uint64_t)limb_bits << MANTISSA_BITS);
    double rounded = value + ws_double_of(high);
    double rest = value - (rounded - ws_double_of(high));
    limbs[0] = ws_bits_of(rounded) - high;
    limbs[1] = ws_bits_of(rest + ws_double_of(low)) - low;
}

/* high + low / 2^bits, with almost only one rounding. */
STEP_FN double sum_of_limbs(int64_t high, int64_t low, uint32_t bits)
{
    high += low >> bits;
    double rough = (double)high;
    double fraction = (double)(low & ((INT64_C(1) << bits) - 1)) * power_of_two(1023 - bits);
    return rough + ((double)(high - (int64_t)rough) + fraction);
}

STEP_FN double join_limbs(const uint64_t *limbs, uint64_t largest, uint32_t limb_bits,
                          double divisor)
{
    const uint64_t infinity = (uint64_t)NOT_FINITE << MANTISSA_BITS;
    if (largest == NOT_FINITE)
        return ws_double_of(!limbs[0] ? infinity | SIGN_BIT : limbs[1] ? THE_NAN : infinity);
    double sum = sum_of_limbs((int64_t)limbs[0], (int64_t)limbs[1], limb_bits) / divisor;
    sum = sum * 0x1p-52 * power_of_two(exponent_of_limb(largest, limb_bits));
    return largest > HUGE_EXPONENT ? sum * 0x1p128 : sum;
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
        ws_merge merge = term < TERM_EXPONENT ? WS_MERGE_ADD : WS_MERGE_MAX;
        if (words > 0)
            merge_term(total, peers, has_value, term_words[0], merge, term == TERM_EXPONENT);
        if (words > 1)
            merge_term(total + 1, peers, has_value, term_words[1], merge, false);
        if (counts && has_value && is_first_of(peers))
            merge_into(total + words, count_lanes(peers), WS_MERGE_ADD);
    }
}

STEP_FN void aggregate_plain(const aggregation *a, term_kind term, ws_type type, bool counts,
                             span items, uint64_t copy, span groups)
{
    const span all = {0, 0, groups.end};
    if (a->code_type == WS_TYPE_I8)
        aggregate_as(a, term, type, counts, WS_TYPE_I8, true, items, copy, all);
    else if (a->code_type == WS_TYPE_I16)
        aggregate_as(a, term, type, counts, WS_TYPE_I16, true, items, copy, all);
    else
        aggregate_as(a, term, type, counts, WS_TYPE_I32, true, items, copy, groups);
}

#define IF_PLAIN(wanted_term, wanted_type, wanted_counts)                                          \
    if (is_plain && a.term == (wanted_term) && a.values.type == (wanted_type) &&                   \
        a.counts == (wanted_counts))                                                               \
        aggregate_plain(&a, wanted_term, wanted_type, wanted_counts, items, copy, groups);         \
    else

/* Each span is one item here: a run of the values, and a part of the groups. */
WHOLE_STEP void aggregate_span(aggregation a, span own, uint64_t count)
{
    uint64_t runs = count / a.parts, run = own.number / a.parts, part = own.number % a.parts;
    uint64_t length = (a.values.length + runs - 1) / runs, copy = run % a.copies;
    const span items = {0, lesser(run * length, a.values.length),
                        lesser((run + 1) * length, a.values.length)};
    const span groups = {0, a.groups * part / a.parts, a.groups * (part + 1) / a.parts};
    bool is_plain = WS_ON_CPU &&
                    (a.code_type == WS_TYPE_I32 || (bytes_of(a.code_type) < 4 && a.parts == 1)) &&
                    !a.values.validity && !a.means && a.values.stride == bytes_of(a.values.type);
    IF_PLAIN(TERM_NONE, WS_TYPE_I64, true)
    IF_PLAIN(TERM_INTEGER, WS_TYPE_I32, false)
    IF_PLAIN(TERM_INTEGER, WS_TYPE_I32, true)
    IF_PLAIN(TERM_INTEGER, WS_TYPE_I64, false)
    IF_PLAIN(TERM_HALVES, WS_TYPE_I64, true)
    IF_PLAIN(TERM_EXPONENT, WS_TYPE_F64, false)
    IF_PLAIN(TERM_FIXED, WS_TYPE_F64, false)
    IF_PLAIN(TERM_FIXED, WS_TYPE_F64, true)
    IF_PLAIN(TERM_RANK, WS_TYPE_I32, false)
    IF_PLAIN(TERM_RANK, WS_TYPE_I64, false)
    IF_PLAIN(TERM_RANK, WS_TYPE_F64, false)
    aggregate_as(&a, a.term, a.values.type, a.counts, a.code_type, false, items, copy, groups);
}

#undef IF_PLAIN

/* Of a group's integers, from their two halves. */
STEP_FN double mean_of_halves(const aggregation *a, const uint64_t *halves, uint64_t count)
{
    int64_t high = (int64_t)(halves[0] + (halves[1] >> 32)), low = (uint32_t)halves[1];
    if (a->values.type != WS_TYPE_U64)
        return sum_of_limbs(high, low, 32) * 0x1p32 / (double)count;
    return ((double)((uint64_t)high + (count << 31)) * 0x1p32 + (double)low) / (double)count;
}

STEP_FN uint64_t result_of(const aggregation *a, uint64_t group, const uint64_t *words,
                           uint64_t count)
{
    if (a->result == GIVE_COUNT)
        return count;
    if (a->term == TERM_RANK) {
        uint64_t rank = words[0] ^ a->flip, bits = rank ^ SIGN_BIT;
        return is_floating(a->values.type)
                   ? (words[0] ? (uint64_t)ws_rank_of_double(bits) : THE_NAN)
               : a->values.type == WS_TYPE_U64 ? rank
                                               : bits;
    }
    if (a->term == TERM_POSITION) /* pick_values() replaces it, unless the group is empty */
        return is_floating(a->values.type) ? THE_NAN : 0;
    if (a->result == GIVE_TOTAL)
        return a->term == TERM_FIXED
                   ? ws_bits_of(join_limbs(words, a->exponents[group], a->limb_bits, 1))
                   : words[0];
    if (count <= (a->result == GIVE_VARIANCE ? a->ddof : 0))
        return THE_NAN;
    double mean = a->term == TERM_INTEGER ? (double)(int64_t)words[0] / (double)count
                  : a->term == TERM_HALVES
                      ? mean_of_halves(a, words, count)
                      : join_limbs(words, a->exponents[group], a->limb_bits, (double)count);
    if (a->result == GIVE_MEAN)
        return ws_bits_of(mean);
    /* The drift makes up for the rounding of the mean that was subtracted. */
    double spread = mean - a->drifts[group] * a->drifts[group];
    return ws_bits_of((spread < 0 ? 0 : spread) * ((double)count / (double)(count - a->ddof)));
}

/* Each item is a group. A maximum is also left in the first copy of the totals. */
WHOLE_STEP void give_results(aggregation a, span own)
{
    const uint64_t words = words_of_term(a.term), stride = words + a.counts;
    ws_merge merge = a.term < TERM_EXPONENT ? WS_MERGE_ADD : WS_MERGE_MAX;
    EACH_ITEM(group, own)
    {
        uint64_t merged[2] = {0, 0}, count = 0;
        for (uint64_t copy = 0; copy < a.copies; copy++) {
            const uint64_t *total = a.totals + copy * a.copy_words + group * stride;
            merged[0] = words > 0 ? ws_merged(merge, merged[0], total[0]) : 0;
            merged[1] += words > 1 ? total[1] : 0;
            count += a.counts ? total[words] : 0;
        }
        if (merge == WS_MERGE_MAX)
            a.totals[group * stride] = merged[0];
        if (a.results)
            a.results[group] = result_of(&a, group, merged, count);
        if (a.is_empty)
            a.is_empty[group] = count == 0;
    }
}

/* After TERM_POSITION: the value whose position won is its group's result. */
WHOLE_STEP void pick_values(aggregation a, span own)
{
    EACH_ITEM(i, own)
    {
        uint64_t group = code_at(&a, a.code_type, i);
        if (group < a.groups && a.totals[group * (1 + a.counts)] == ((a.first + i + 1) ^ a.flip))
            a.results[group] = load_number(entry_at(&a.values, i), a.values.type).bits;
    }
}

#endif
