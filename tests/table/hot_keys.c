/* Batches that are long enough for each thread to hold its hot keys back. */
#include "index/columns.h"

SCRATCH_SUITE(hot_keys);

enum { ROWS = 300000 };

static ws_status upsert_without_results(ws_table *table, key_set rows, ws_merge merge)
{
    return ws_upsert_batch(table, rows.count, rows.keys, rows.values, merge, NULL);
}

/* Few keys, with 0 and 1 among them, and in the last third mostly new ones. */
static key_set draw_rows(ws_limits limits, uint64_t hot, random_source *random)
{
    key_set rows = key_set_within(limits, random_bits(random), 0, ROWS);
    for (size_t i = 0; i < ROWS; i++) {
        if (i < 2 * ROWS / 3 || i % 8 == 0)
            rows.keys[i] = random_below(random, hot);
        rows.values[i] =
            random_bits(random) & rows.largest_value & ~(UINT64_C(1) << 62); /* which is no NaN */
    }
    return rows;
}

TEST_EACH(hot_keys, merge_as_single_calls_do, ON_BEST_CPU | ON_ANY_DESIGN)
{
    subject s = subject_of(t);
    random_source random = {s.seed, 0};
    static const ws_merge merges[] = {WS_MERGE_ADD,     WS_MERGE_MIN,     WS_MERGE_MAX,
                                      WS_MERGE_AND,     WS_MERGE_OR,      WS_MERGE_MIN_I64,
                                      WS_MERGE_MAX_I64, WS_MERGE_MIN_F64, WS_MERGE_MAX_F64};
    for (size_t i = 0; i < sizeof merges / sizeof *merges; i++) {
        key_set rows = draw_rows(limits_of(&s), i % 3 ? 9000 : 3, &random);
        ws_table *table = open_subject(&s, i % 2 ? 1 : ROWS, i % 2 ? WS_FLAG_GROW : 0);
        ws_table *model = open_subject(&s, ROWS, 0);
        must(upsert_without_results(table, rows, merges[i]));
        for (size_t row = 0; row < ROWS; row++)
            EXPECT(ws_upsert(model, rows.keys[row], rows.values[row], merges[i]) >= 0);
        must(ws_query_batch(model, ROWS, rows.keys, rows.values, NULL));
        expect_present(table, rows);
        expect_size(table, ws_size(model));
        key_set_free(rows);
        ws_close(table);
        ws_close(model);
    }
}

Test(hot_keys, a_value_that_does_not_fit_is_not_merged_into_one_that_does)
{
    key_set rows = key_set_make(1, 0, ROWS);
    for (size_t i = 0; i < ROWS; i++) {
        rows.keys[i] = i % 3;
        rows.values[i] = 1;
    }
    rows.values[ROWS / 2] = (UINT64_C(1) << 32) + 1;
    ws_table *table = open_subject(&(subject){"flat32", false, WS_BACKEND_CPU, 1}, 10, 0);
    EXPECT_ERROR(upsert_without_results(table, rows, WS_MERGE_ADD), WS_ERR_INVALID, "below 2^32");
    must(ws_query_batch(table, 3, rows.keys, rows.answers, NULL));
    for (size_t key = 0; key < 3; key++)
        EXPECT_EQ(rows.answers[key], ROWS / 3 - (key == ROWS / 2 % 3));
    key_set_free(rows);
    ws_close(table);
}

Test(hot_keys, a_store_leaves_one_of_the_keys_own_values)
{
    random_source random = {1, 0};
    key_set rows = draw_rows(limits_of_design(NULL), 100, &random);
    ws_table *table = open_subject(&(subject){NULL, false, WS_BACKEND_CPU, 1}, ROWS, 0);
    for (size_t i = 0; i < ROWS; i++)
        rows.values[i] = i;
    must(upsert_without_results(table, rows, WS_MERGE_REPLACE));
    memset(rows.values, 0xff, ROWS * sizeof *rows.values);
    must(upsert_without_results(table, rows, WS_MERGE_KEEP));
    must(ws_query_batch(table, ROWS, rows.keys, rows.answers, NULL));
    for (size_t i = 0; i < ROWS; i++)
        EXPECT(rows.answers[i] < ROWS && rows.keys[rows.answers[i]] == rows.keys[i]);
    key_set_free(rows);
    ws_close(table);
}

Test(hot_keys, a_full_table_says_so_and_its_keys_lose_no_add)
{
    enum { HOT = 3000, LIMIT = 1000 };
    key_set rows = key_set_make(1, 0, ROWS);
    for (size_t i = 0; i < ROWS; i++) {
        rows.keys[i] = i % HOT;
        rows.values[i] = 1;
    }
    ws_table *table =
        open_limited(&(subject){NULL, false, WS_BACKEND_CPU, 1}, 1, LIMIT, WS_FLAG_GROW);
    EXPECT_ERROR(upsert_without_results(table, rows, WS_MERGE_ADD), WS_ERR_FULL, "max_capacity");
    expect_size(table, LIMIT);
    must(ws_query_batch(table, HOT, rows.keys, rows.answers, rows.results));
    for (size_t i = 0; i < HOT; i++)
        EXPECT_EQ(rows.answers[i], rows.results[i] == WS_OK ? ROWS / HOT : 0);
    key_set_free(rows);
    ws_close(table);
}
