/* Aggregating values by their groups. Every pass only adds integers, or takes their maximum, into
 * totals that start at 0. So the order of the values does not matter, and spans may share the work
 * in any way: there are several copies of the totals, and each copy's groups may be cut into parts.
 *
 * Floats take two passes. The first finds each group's largest exponent, and the second adds each
 * value as two integers, in units that follow from that exponent. */
#ifndef WS_LOADER_STEPS_AGGREGATE_STEPS_H
#define WS_LOADER_STEPS_AGGREGATE_STEPS_H

#include "loader/steps/aggregate_terms.h"

#if WS_ON_CPU
#include "loader/steps/aggregate_blocks.h"
#endif

STEP_FN void aggregate_plain(const aggregation *a, term_kind term, ws_type type, bool counts,
                             span items, uint64_t copy, span groups)
{
#if WS_ON_CPU
    if (a->code_type == WS_TYPE_I8)
        aggregate_in_blocks(a, term, type, counts, WS_TYPE_I8, items, copy);
    else if (a->code_type == WS_TYPE_I16)
        aggregate_in_blocks(a, term, type, counts, WS_TYPE_I16, items, copy);
    else if (a->parts == 1 && a->copy_words <= MOST_CACHED_TOTALS)
        aggregate_in_blocks(a, term, type, counts, WS_TYPE_I32, items, copy);
    else
#endif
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
    ws_merge merge = merge_of_term(a.term);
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
