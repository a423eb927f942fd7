#include <math.h>

#include "index/columns.h"

SCRATCH_SUITE(grouping);

typedef union number {
    uint64_t natural;
    int64_t integer;
    double real;
} number;

static number draw_value(ws_type type, random_source *random)
{
    if (type != WS_TYPE_F64)
        return (number){.natural = random_bits(random)};
    /* Their sums are exact, and so the same in any order. */
    double real = (double)random_below(random, 999) / 4 - 100.125;
    return (number){.real = random_below(random, 5) ? real : NAN};
}

static bool is_less(ws_type type, number a, number b)
{
    return type == WS_TYPE_F64   ? a.real < b.real
           : type == WS_TYPE_I64 ? a.integer < b.integer
                                 : a.natural < b.natural;
}

static number *plain_totals(const uint64_t *numbers, const number *values, size_t rows,
                            ws_type type, ws_aggregate aggregate)
{
    number *totals = allocate(rows, sizeof *totals);
    uint64_t *counts = allocate(rows, sizeof *counts);
    bool is_extreme = aggregate == WS_AGGREGATE_MIN || aggregate == WS_AGGREGATE_MAX;
    for (size_t i = 0; is_extreme && i < rows; i++)
        totals[i].real = NAN;
    for (size_t i = 0; i < rows; i++) {
        number *total = &totals[numbers[i]], value = values[i];
        if (type == WS_TYPE_F64 && isnan(value.real))
            continue;
        uint64_t count = ++counts[numbers[i]];
        if (aggregate == WS_AGGREGATE_COUNT)
            total->natural = count;
        else if (aggregate == WS_AGGREGATE_SUM && type == WS_TYPE_F64)
            total->real += value.real;
        else if (aggregate == WS_AGGREGATE_SUM)
            total->natural += value.natural;
        else if (count == 1 || is_less(type, value, *total) == (aggregate == WS_AGGREGATE_MIN))
            *total = value;
    }
    free(counts);
    return totals;
}

/* In two calls, the second of which carries on from the first. */
static void expect_plain_totals(ws_table *table, size_t rows, ws_type type, ws_aggregate aggregate,
                                random_source *random)
{
    uint64_t *column = draw_column((shape)random_below(random, SHAPES), rows, random);
    uint64_t distinct, *numbers = plain_numbers(column, rows, &distinct);
    uint64_t *in_order = allocate(distinct, sizeof *in_order);
    number *terms = allocate(rows, sizeof *terms);
    for (size_t i = 0; i < rows; i++) {
        in_order[numbers[i]] = column[i];
        terms[i] = draw_value(type, random);
    }
    number *expected = plain_totals(numbers, terms, rows, type, aggregate);
    uint64_t places = random_bits(random);
    array keys = array_of(table, places & 1, column, rows);
    array values = array_of(table, places & 2, &terms->natural, rows);
    array new_keys = array_of(table, places & 4, NULL, rows);
    array totals = array_of(table, true, column, rows); /* which need not start as zeros */
    size_t cut = random_below(random, rows / 2), earlier, later;
    must(ws_group_batch(table, cut, keys.words, values.words, type, aggregate, totals.words,
                        new_keys.words, &earlier));
    must(ws_group_batch(table, rows - cut, keys.words + cut, values.words + cut, type, aggregate,
                        totals.words, new_keys.words + earlier, &later));
    EXPECT_EQ(earlier + later, distinct);
    expect_words(new_keys, in_order, distinct);
    expect_words(totals, &expected->natural, distinct);
    array_free(keys);
    array_free(values);
    array_free(new_keys);
    array_free(totals);
    free(column);
    free(numbers);
    free(in_order);
    free(terms);
    free(expected);
}

TEST_EACH(grouping, agrees_with_a_plain_loop,
          ON_BEST_CPU | ON_CUDA | AND_SPECIALISED(NEEDS_WIDE_VALUES))
{
    subject s = subject_of(t);
    random_source random = {s.seed, 0};
    for (unsigned round = 0; round < 12; round++) {
        ws_config config = {.capacity = 1,
                            .flags = WS_FLAG_INSERT_ONLY | WS_FLAG_GROW |
                                     flags_needed(limits_of(&s), s.backend),
                            .backend = s.backend,
                            .threads = 1 + (uint32_t)random_below(&random, 3)};
        ws_table *table = must_exist(ws_open(s.design, &config));
        size_t rows = s.backend == WS_BACKEND_CUDA ? 300 : 220000;
        expect_plain_totals(table, rows, round % 3, round % 4, &random);
        ws_close(table);
    }
}

/* These sums of doubles round, so they show the order of the rows. */
Test(grouping, totals_are_the_same_for_any_threads_and_any_number_of_keys)
{
    enum { ROWS = 300000 };
    static const uint64_t distinct[] = {3, 900, 70000};
    static const uint32_t threads[] = {2, 5, 150};
    random_source random = {1, 0};
    uint64_t *keys = allocate(ROWS, 3 * sizeof *keys), *totals = keys + ROWS,
             *new_keys = totals + ROWS;
    number *values = allocate(ROWS, sizeof *values);
    for (unsigned round = 0; round < 18; round++) {
        ws_aggregate aggregate = round < 9 ? WS_AGGREGATE_SUM : 1 + round / 3 % 3;
        for (size_t i = 0; i < ROWS; i++) {
            keys[i] = nth_key(1, random_below(&random, distinct[round % 3]));
            values[i].real = i % 7 ? random_fraction(&random) : NAN;
        }
        uint64_t expected_count, *numbers = plain_numbers(keys, ROWS, &expected_count);
        number *expected = plain_totals(numbers, values, ROWS, WS_TYPE_F64, aggregate);
        ws_config config = {.capacity = 1,
                            .flags = WS_FLAG_INSERT_ONLY | WS_FLAG_GROW,
                            .backend = WS_BACKEND_CPU,
                            .threads = threads[round / 3 % 3]};
        ws_table *table = must_exist(ws_open(NULL, &config));
        size_t count;
        must(ws_group_batch(table, ROWS, keys, values, WS_TYPE_F64, aggregate, totals, new_keys,
                            &count));
        EXPECT_EQ(count, expected_count);
        expect_words((array){NULL, totals}, &expected->natural, count);
        ws_close(table);
        free(numbers);
        free(expected);
    }
    free(keys);
    free(values);
}

Test(grouping, bad_calls_name_their_cause)
{
    uint64_t keys[3] = {5, 0, 5}, totals[3], new_keys[3];
    size_t count = 1;
    ws_table *table =
        open_subject(&(subject){NULL, false, WS_BACKEND_CPU, 1}, 3, WS_FLAG_INSERT_ONLY);
    EXPECT_ERROR(ws_group_batch(table, 3, keys, NULL, WS_TYPE_U64, WS_AGGREGATE_SUM, totals,
                                new_keys, &count),
                 WS_ERR_INVALID, "values");
    EXPECT_ERROR(ws_group_batch(table, 3, keys, keys, WS_TYPE_I32, WS_AGGREGATE_SUM, totals,
                                new_keys, &count),
                 WS_ERR_INVALID, "WS_TYPE_U64");
    EXPECT_ERROR(ws_group_batch(table, 3, keys, keys, WS_TYPE_U64, (ws_aggregate)4, totals,
                                new_keys, &count),
                 WS_ERR_INVALID, "aggregate 4");
    EXPECT_ERROR(
        ws_group_batch(table, 3, keys, keys, WS_TYPE_U64, WS_AGGREGATE_SUM, NULL, new_keys, &count),
        WS_ERR_INVALID, "totals");
    EXPECT_EQ(count, 0);
    must(ws_group_batch(table, 3, keys, NULL, WS_TYPE_F64, WS_AGGREGATE_COUNT, totals, new_keys,
                        &count));
    EXPECT(count == 2 && totals[0] == 2 && totals[1] == 1);
    ws_close(table);
}
