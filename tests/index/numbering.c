/* The conformance suite has threads that number keys in one table. */
#include "index/columns.h"

SCRATCH_SUITE(numbering);

enum { GROWING = WS_FLAG_INSERT_ONLY | WS_FLAG_GROW };

/* In two calls, the second of which also gives its new keys. */
static void expect_plain_numbers(ws_table *table, const uint64_t *column, size_t rows,
                                 random_source *random)
{
    uint64_t distinct, *expected = plain_numbers(column, rows, &distinct);
    uint64_t *in_order = allocate(distinct, sizeof *in_order);
    for (size_t i = 0; i < rows; i++)
        in_order[expected[i]] = column[i];
    uint64_t places = random_bits(random);
    array keys = array_of(table, places & 1, column, rows);
    array numbers = places & 6 ? array_of(table, places & 8, NULL, rows) : keys;
    array new_keys = array_of(table, places & 16, NULL, rows);
    size_t cut = random_below(random, rows / 2 + 1), count;
    must(ws_number_batch(table, cut, keys.words, numbers.words));
    uint64_t before = ws_size(table);
    must(ws_number_new_keys(table, rows - cut, keys.words + cut, numbers.words + cut,
                            new_keys.words, &count));
    expect_words(numbers, expected, rows);
    EXPECT_EQ(count, distinct - before);
    expect_words(new_keys, in_order + before, count);
    expect_size(table, distinct);
    must(ws_query_batch(table, rows, column, new_keys.words, NULL));
    expect_words(new_keys, expected, rows);
    if (numbers.words != keys.words)
        array_free(numbers);
    array_free(keys);
    array_free(new_keys);
    free(expected);
    free(in_order);
}

TEST_EACH(numbering, agrees_with_a_plain_loop,
          ON_BEST_CPU | ON_CUDA | AND_SPECIALISED(NEEDS_VALUES))
{
    subject s = subject_of(t);
    ws_limits limits = limits_of(&s);
    random_source random = {s.seed, 0};
    for (unsigned round = 0; round < 2 * SHAPES; round++) {
        size_t most = round < SHAPES ? 70 : s.backend == WS_BACKEND_CUDA ? 900 : 250000;
        size_t rows = most - random_below(&random, most / 4);
        bool grows = random_below(&random, 3);
        ws_config config = {.capacity = grows ? 1 : rows,
                            .flags = (grows ? GROWING : WS_FLAG_INSERT_ONLY) |
                                     flags_needed(limits, s.backend),
                            .backend = s.backend,
                            .threads = 1 + round % 3};
        ws_table *table = must_exist(ws_open(s.design, &config));
        uint64_t *column = draw_column(round % SHAPES, rows, &random);
        for (size_t i = 0; i < rows; i++)
            column[i] &= largest_key(limits);
        expect_plain_numbers(table, column, rows, &random);
        free(column);
        ws_close(table);
    }
}

/* The table holds the first keys of the column, and no others, with their numbers. */
static void expect_no_gaps(ws_table *table, key_set rows, const uint64_t *expected)
{
    uint64_t size = count_pairs(table);
    EXPECT_EQ(ws_size(table), size);
    must(ws_query_batch(table, rows.count, rows.keys, rows.values, rows.results));
    for (size_t i = 0; i < rows.count; i++) {
        EXPECT_EQ(rows.results[i], expected[i] < size ? WS_OK : WS_NOT_FOUND);
        EXPECT(expected[i] >= size || rows.values[i] == expected[i]);
    }
}

static void expect_repeat_after_reserve(ws_table *table, size_t count, const char *cause)
{
    key_set rows = key_set_make(1, 0, count);
    for (size_t i = 2; i < count; i += 3)
        rows.keys[i] = rows.keys[i / 2];
    uint64_t distinct, *expected = plain_numbers(rows.keys, count, &distinct);
    EXPECT_ERROR(ws_number_batch(table, count, rows.keys, rows.answers), WS_ERR_FULL, cause);
    uint64_t size = ws_size(table);
    EXPECT(size > 0 && size <= info_of(table).capacity);
    expect_no_gaps(table, rows, expected);
    size_t refused = 0;
    for (; expected[refused] < size; refused++)
        EXPECT_EQ(rows.answers[refused], expected[refused]);
    EXPECT_ERROR(ws_number_batch(table, 1, rows.keys + refused, rows.answers), WS_ERR_FULL, cause);
    if (info_of(table).max_capacity == 0) {
        must(ws_reserve(table, 6 * distinct));
        must(ws_number_batch(table, count, rows.keys, rows.answers));
        expect_words((array){NULL, rows.answers}, expected, count);
        expect_size(table, distinct);
    }
    free(expected);
    key_set_free(rows);
    ws_close(table);
}

TEST_EACH(numbering, a_full_table_leaves_no_gaps,
          ON_BEST_CPU | ON_CUDA | AND_SPECIALISED(NEEDS_WIDE_VALUES))
{
    subject s = subject_of(t);
    size_t rows = s.backend == WS_BACKEND_CUDA ? 600 : 200000;
    expect_repeat_after_reserve(open_subject(&s, rows / 2, WS_FLAG_INSERT_ONLY), rows, "is full");
    expect_repeat_after_reserve(open_limited(&s, 1, rows / 2, GROWING), rows, "max_capacity");
}

/* It has room for only a fifth of the keys that it plans for. */
Test(numbering, a_key_that_the_plugin_refuses_leaves_no_gap)
{
    subject s = {BUILD_DIR "/tests/broken.so", true, WS_BACKEND_CPU, 1};
    setenv("FAULT", "small", 1);
    expect_repeat_after_reserve(open_subject(&s, 30000, WS_FLAG_INSERT_ONLY), 40000, "is full");
}

Test(numbering, later_keys_never_take_the_room_of_earlier_ones)
{
    subject s = {BUILD_DIR "/tests/broken.so", true, WS_BACKEND_CPU, 1};
    setenv("FAULT", "small", 1);
    setenv("BACKWARDS", "1", 1);
    expect_repeat_after_reserve(open_subject(&s, 3000, WS_FLAG_INSERT_ONLY), 4000, "is full");
    expect_repeat_after_reserve(open_subject(&s, 30000, WS_FLAG_INSERT_ONLY), 40000, "is full");
}

Test(numbering, a_design_that_cannot_erase_owns_up_to_a_gap)
{
    subject s = {BUILD_DIR "/tests/broken.so", true, WS_BACKEND_CPU, 1};
    setenv("FAULT", "small", 1);
    setenv("BACKWARDS", "1", 1);
    setenv("SPECIALISED", "1", 1);
    ws_table *table = open_subject(&s, 3000, 0);
    key_set rows = key_set_make(1, 0, 3000);
    EXPECT_EQ(ws_number_batch(table, rows.count, rows.keys, rows.answers), WS_ERR_FULL);
    EXPECT_ERROR(ws_number_batch(table, 1, rows.keys, rows.answers), WS_ERR_UNSUPPORTED,
                 "may have gaps");
    must(ws_clear(table));
    must(ws_number_batch(table, 1, rows.keys, rows.answers));
    key_set_free(rows);
    ws_close(table);
}

Test(numbering, goes_on_from_a_snapshot)
{
    const uint64_t keys[] = {7, 0, 7, 9, 0}, expected[] = {0, 1, 0, 2, 1};
    uint64_t numbers[5];
    ws_config config = {.capacity = 1, .flags = GROWING, .backend = WS_BACKEND_CPU};
    ws_table *table = must_exist(ws_open("p2", &config));
    must(ws_number_batch(table, 2, keys, numbers));
    must(ws_save(table, "numbers.ws"));
    ws_close(table);
    table = must_exist(ws_load("numbers.ws", "cuckoo", &config));
    must(ws_number_batch(table, 3, keys + 2, numbers + 2));
    cr_assert_arr_eq(numbers, expected, sizeof expected);
    ws_close(table);
}

Test(numbering, with_no_table_agrees_with_a_plain_loop)
{
    static const size_t lengths[] = {1, 17, 16384, 16385, 90000};
    random_source random = {1, 0};
    size_t count;
    for (unsigned round = 0; round < SHAPES * sizeof lengths / sizeof *lengths; round++) {
        size_t rows = lengths[round / SHAPES];
        uint64_t *keys = draw_column(round % SHAPES, rows, &random);
        uint64_t distinct, *expected = plain_numbers(keys, rows, &distinct);
        uint64_t *numbers = allocate(rows, 2 * sizeof *numbers), *new_keys = numbers + rows;
        must(ws_number_once(rows, keys, NULL, new_keys, &count));
        EXPECT_EQ(count, distinct);
        for (size_t i = 0; i < rows; i++)
            EXPECT_EQ(new_keys[expected[i]], keys[i]);
        must(ws_number_once(rows, memcpy(numbers, keys, rows * sizeof *keys), numbers, new_keys,
                            &count));
        expect_words((array){NULL, numbers}, expected, rows);
        free(keys);
        free(expected);
        free(numbers);
    }
    uint64_t key = 0;
    EXPECT_EQ(ws_number_once(0, NULL, NULL, NULL, &count), WS_OK);
    EXPECT_EQ(count, 0);
    EXPECT_ERROR(ws_number_once(1, &key, &key, NULL, &count), WS_ERR_INVALID, "new_keys");
    EXPECT_ERROR(ws_number_once(WS_MAX_NUMBERED_ONCE + 1, &key, NULL, &key, &count), WS_ERR_INVALID,
                 "the limit of 2^24");
}

Test(numbering, bad_calls_name_their_cause)
{
    uint64_t words[2] = {1, 2};
    size_t count = 1;
    ws_config config = {.capacity = 2, .backend = WS_BACKEND_CPU};
    ws_table *table = must_exist(ws_open(NULL, &config));
    EXPECT_ERROR(ws_number_batch(table, 2, words, words), WS_ERR_UNSUPPORTED, "INSERT_ONLY");
    EXPECT_ERROR(ws_fetch_upsert_batch(table, 1, words, words + 1, WS_MERGE_ADD, words, NULL),
                 WS_ERR_INVALID, "of its own");
    EXPECT_ERROR(ws_fetch_upsert_batch(table, 1, words, words, WS_MERGE_ADD, NULL, NULL),
                 WS_ERR_INVALID, "before is NULL");
    ws_close(table);
    config.flags = WS_FLAG_INSERT_ONLY;
    table = must_exist(ws_open(NULL, &config));
    EXPECT_EQ(ws_number_batch(table, 0, NULL, NULL), WS_OK);
    EXPECT(ws_number_new_keys(table, 0, NULL, NULL, NULL, &count) == WS_OK && count == 0);
    EXPECT_ERROR(ws_number_batch(NULL, 1, words, words), WS_ERR_INVALID, "the table is NULL");
    EXPECT_ERROR(ws_number_batch(table, 1, NULL, words), WS_ERR_INVALID, "keys are NULL");
    EXPECT_ERROR(ws_number_batch(table, 1, words, NULL), WS_ERR_INVALID, "numbers");
    EXPECT_ERROR(ws_number_batch(table, SIZE_MAX, words, words), WS_ERR_INVALID, "any memory");
    EXPECT_ERROR(ws_number_new_keys(table, 1, words, NULL, NULL, &count), WS_ERR_INVALID,
                 "new_keys");
    expect_size(table, 0);
    ws_close(table);
}

TEST_EACH(numbering, the_example_finds_each_voxels_centre, ON_BEST_CPU)
{
    expect_output(text("ws-vectors %s", t->design),
                  "voxel 0: 7.375 2.25 1.25\nvoxel 1: 0.5 0.25 9\nvoxel 2: 3 3 3\n");
}
