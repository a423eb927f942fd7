/* Fast path for plain values, on the CPU. While the totals fit a cache, a value costs only its
 * instructions, and most of those are checks. So a block of values is checked at once, in loops
 * that the compiler makes vectors of. A block that has anything unusual goes to the general loop.
 */
#ifndef WS_LOADER_STEPS_AGGREGATE_BLOCKS_H
#define WS_LOADER_STEPS_AGGREGATE_BLOCKS_H

#include "loader/steps/aggregate_terms.h"

enum { BLOCK_VALUES = 32 };

#define EACH_IN_BLOCK(i) _Pragma("GCC unroll 8") for (size_t i = 0; (i) < BLOCK_VALUES; (i)++)

/* Codes are checked in their own width, so that many fit a vector. One that is negative, or past
 * the last group, sets the top bit. */
#define ANY_CODE_OUTSIDE(unsigned_type)                                                            \
    do {                                                                                           \
        const unsigned_type *codes = (const unsigned_type *)a->codes + first;                      \
        unsigned_type last = (unsigned_type)lesser(a->groups - 1, (unsigned_type)-1 / 2), any = 0; \
        for (size_t i = 0; i < BLOCK_VALUES; i++)                                                  \
            any |= codes[i] | (unsigned_type)(last - codes[i]);                                    \
        return any >> (8 * sizeof any - 1);                                                        \
    } while (0)

STEP_FN bool has_code_outside(const aggregation *a, ws_type code_type, uint64_t first)
{
    if (code_type == WS_TYPE_I8)
        ANY_CODE_OUTSIDE(uint8_t);
    if (code_type == WS_TYPE_I16)
        ANY_CODE_OUTSIDE(uint16_t);
    ANY_CODE_OUTSIDE(uint32_t);
}

#undef ANY_CODE_OUTSIDE

/* Of doubles. Infinities and NaNs have the greatest exponent of all. It subtracts, since SSE2
 * cannot compare words. */
STEP_FN bool has_exponent_above(const aggregation *a, uint64_t first, uint64_t exponent)
{
    const double *values = (const double *)a->values.data + first;
    uint32_t any = 0;
    EACH_IN_BLOCK(i)
    {
        any |=
            (uint32_t)exponent - ((uint32_t)(ws_bits_of(values[i]) >> MANTISSA_BITS) & NOT_FINITE);
    }
    return any >> 31;
}

STEP_FN void split_block(const aggregation *a, ws_type code_type, uint64_t first,
                         uint64_t limbs[BLOCK_VALUES][2])
{
    const double *values = (const double *)a->values.data + first;
    uint64_t largest[BLOCK_VALUES];
    EACH_IN_BLOCK(i)
    {
        largest[i] = a->exponents[code_at(a, code_type, first + i)];
    }
    EACH_IN_BLOCK(i)
    {
        split_at(values[i], usual_exponent_of_limb(largest[i], a->limb_bits), a->limb_bits,
                 limbs[i]);
    }
}

/* Returns false, with nothing done, if the block is unusual. */
STEP_FN bool take_block(const aggregation *a, term_kind term, ws_type type, bool counts,
                        ws_type code_type, uint64_t first, uint64_t *totals)
{
    const uint8_t *values = (const uint8_t *)a->values.data;
    const uint64_t words = words_of_term(term), stride = words + counts;
    uint64_t limbs[BLOCK_VALUES][2];
    if (has_code_outside(a, code_type, first) ||
        (is_floating(type) && has_exponent_above(a, first, NOT_FINITE - 1)))
        return false;
    if (term == TERM_FIXED)
        split_block(a, code_type, first, limbs);
    EACH_IN_BLOCK(i)
    {
        uint64_t group = code_at(a, code_type, first + i), *total = totals + group * stride;
        uint64_t own[2] = {0, 0};
        if (term == TERM_FIXED)
            memcpy(own, limbs[i], sizeof own);
        else if (term != TERM_NONE)
            make_term(a, term, load_number(values + (first + i) * bytes_of(type), type), group, 0,
                      true, own);
        for (uint64_t word = 0; word < words; word++)
            merge_term(total + word, ALL_LANES, true, own[word], merge_of_term(term),
                       term == TERM_EXPONENT);
        if (counts)
            total[words]++;
    }
    return true;
}

/* The least of the groups' largest exponents so far. A value that is not above it raises none. */
STEP_FN uint64_t least_total(const uint64_t *totals, uint64_t groups)
{
    uint64_t least = NOT_FINITE;
    for (uint64_t group = 0; group < groups; group++)
        least = lesser(least, totals[group]);
    return least;
}

/* A short piece of a column could not pay for the looks at every group, here and for `least`. */
STEP_FN bool suit_blocks(const aggregation *a, term_kind term, span items)
{
    bool has_extreme = false;
    if (items.end - items.first < a->groups)
        return false;
    for (uint64_t group = 0; term == TERM_FIXED && group < a->groups; group++)
        has_extreme |= is_extreme(a->exponents[group]);
    return !has_extreme;
}

STEP_FN void prefetch_after_block(const aggregation *a, ws_type type, uint64_t first)
{
    enum { LINE_BYTES = 64 };
    const uint8_t *values = (const uint8_t *)a->values.data + first * bytes_of(type);
    for (size_t at = 0; at < (size_t)BLOCK_VALUES * bytes_of(type); at += LINE_BYTES)
        prefetch_stream(values + at);
}

STEP_FN void aggregate_in_blocks(const aggregation *a, term_kind term, ws_type type, bool counts,
                                 ws_type code_type, span items, uint64_t copy)
{
    enum { VALUES_A_GROUP_BETWEEN_LOOKS = 64 };
    const span groups = {0, 0, a->groups};
    uint64_t *totals = a->totals + copy * a->copy_words, least = 0, next_look = items.first;
    uint64_t blocks_end = suit_blocks(a, term, items) ? items.end : 0;
    for (span block = {0, 0, items.first}; (block.first = block.end) < items.end;) {
        bool is_block = block.first + BLOCK_VALUES <= blocks_end;
        block.end = is_block ? block.first + BLOCK_VALUES : items.end;
        if (is_block && term != TERM_NONE)
            prefetch_after_block(a, type, block.first);
        if (is_block && term == TERM_EXPONENT) {
            if (block.first >= next_look) {
                least = least_total(totals, a->groups);
                next_look = block.first + VALUES_A_GROUP_BETWEEN_LOOKS * a->groups;
            }
            if (!has_exponent_above(a, block.first, least))
                continue;
        }
        if (!is_block || !take_block(a, term, type, counts, code_type, block.first, totals))
            aggregate_as(a, term, type, counts, code_type, true, block, copy, groups);
    }
}

#endif
