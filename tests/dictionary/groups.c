/* ws_aggregate_groups(), beside plain loops. Python's tests hold its floats to exact sums. */
#include "support/support.h"

SCRATCH_SUITE(groups);

enum { SKIPPED_CODE = -1 };

static int64_t plain_result(ws_aggregate aggregate, int64_t so_far, int64_t value, bool is_first)
{
    switch (aggregate) {
    case WS_AGGREGATE_SUM:
        return so_far + value;
    case WS_AGGREGATE_COUNT:
        return so_far + 1;
    case WS_AGGREGATE_MIN:
        return is_first || value < so_far ? value : so_far;
    case WS_AGGREGATE_MAX:
        return is_first || value > so_far ? value : so_far;
    default:
        return is_first || aggregate == WS_AGGREGATE_LAST ? value : so_far;
    }
}

static void expect_plain_results(ws_table *table, size_t length, size_t groups,
                                 random_source *random)
{
    int32_t *codes = allocate(2 * length, sizeof *codes), *values = codes + length;
    uint8_t *validity = allocate(length + groups, 1), *is_empty = validity + length;
    int64_t *results = allocate(3 * groups, sizeof *results), *expected = results + groups;
    int64_t *counts = expected + groups;
    for (size_t i = 0; i < length; i++) {
        codes[i] = (int32_t)random_below(random, groups + 2) + SKIPPED_CODE;
        values[i] = (int32_t)random_bits(random);
        validity[i] = (uint8_t)random_bits(random);
    }
    size_t cut = length / 3;
    ws_key_column rest = {sizeof rest, .type = WS_TYPE_I32, .length = length - cut,
                          .data = values + cut};
    ws_key_column column = {sizeof column,  .type = WS_TYPE_I32,  .length = cut,
                            .data = values, .validity = validity, .next = &rest};
    for (ws_aggregate how = WS_AGGREGATE_SUM; how <= WS_AGGREGATE_LAST; how++) {
        if (how == WS_AGGREGATE_MEAN || how == WS_AGGREGATE_VARIANCE)
            continue;
        memset(expected, 0, 2 * groups * sizeof *expected);
        for (size_t i = 0; i < length; i++)
            if ((size_t)codes[i] < groups && (i >= cut || validity[i / 8] >> i % 8 & 1))
                expected[codes[i]] =
                    plain_result(how, expected[codes[i]], values[i], !counts[codes[i]]++);
        ws_grouped_values grouped = {sizeof grouped,
                                     how,
                                     length,
                                     groups,
                                     codes,
                                     WS_TYPE_I32,
                                     .values = &column,
                                     .results = results,
                                     .is_empty = is_empty};
        must(ws_aggregate_groups(table, &grouped));
        for (size_t group = 0; group < groups; group++) {
            EXPECT_EQ(is_empty[group], counts[group] == 0);
            if (counts[group] || how == WS_AGGREGATE_SUM || how == WS_AGGREGATE_COUNT)
                EXPECT_EQ(results[group], expected[group]);
        }
    }
    free(codes);
    free(validity);
    free(results);
}

TEST_EACH(groups, agree_with_plain_loops, ON_BEST_CPU | ON_CUDA)
{
    subject s = subject_of(t);
    random_source random = {s.seed, 0};
    size_t length = s.backend == WS_BACKEND_CUDA ? 600 : 80000;
    for (size_t groups = 1, threads = 1; groups < 2 * length; groups *= 40, threads++) {
        ws_config config = {sizeof config, .capacity = 1, .backend = s.backend,
                            .threads = (uint32_t)threads};
        ws_table *table = must_exist(ws_open(s.design, &config));
        expect_plain_results(table, length, groups, &random);
        ws_close(table);
    }
}

Test(groups, bad_requests_are_refused)
{
    ws_table *table = must_exist(
        ws_open(NULL, &(ws_config){sizeof(ws_config), .capacity = 1, .backend = WS_BACKEND_CPU}));
    uint64_t words[2] = {0, 0};
    ws_key_column values = {sizeof values, .length = 1, .data = words};
    ws_grouped_values grouped = {sizeof grouped, WS_AGGREGATE_MEAN, 2, 1, words, .results = words};
    EXPECT_ERROR(ws_aggregate_groups(table, &grouped), WS_ERR_INVALID, "values is NULL");
    grouped.values = &values;
    EXPECT_ERROR(ws_aggregate_groups(table, &grouped), WS_ERR_INVALID, "2 codes and 1 values");
    grouped.length = WS_MAX_GROUPED_VALUES + 1;
    EXPECT_ERROR(ws_aggregate_groups(table, &grouped), WS_ERR_INVALID, "the limit is 2^32 - 1");
    grouped.code_type = WS_TYPE_F64;
    EXPECT_ERROR(ws_aggregate_groups(table, &grouped), WS_ERR_INVALID, "codes must be");
    ws_close(table);
}
