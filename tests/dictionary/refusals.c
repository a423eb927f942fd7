/* What a dictionary makes of each format, and of bad input. */
#include <math.h>

#include "dictionary/model.h"
#include "support/support.h"

SCRATCH_SUITE(key_columns);

#define KEYS_OF(...)                                                                               \
    (&(ws_keys){sizeof(ws_keys), 1,                                                                \
                .columns = &(ws_key_column){sizeof(ws_key_column), __VA_ARGS__}})
#define LONG_STRING "a string that is too long for a view"

static ws_dictionary *open_of(const target *t, ws_type type, bool refuses_nulls)
{
    subject s = subject_of(t);
    ws_dictionary_config shape = {sizeof shape, 1, &type, .refuses_nulls = refuses_nulls};
    return must_exist(try_dictionary(&s, shape, 1));
}

static void expect_found(ws_dictionary *d, const ws_keys *keys, const int64_t *expected,
                         size_t count)
{
    uint64_t rows[8];
    must(ws_dictionary_find(d, keys, rows, NULL));
    for (size_t i = 0; i < count; i++)
        EXPECT_EQ(rows[i], expected[i]);
}

typedef struct view {
    uint32_t length;
    union {
        char text[12];
        uint32_t prefix_buffer_offset[3];
    };
} view;

TEST_EACH(key_columns, strings_match_in_every_format, ON_BEST_CPU | ON_CUDA)
{
    ws_dictionary *d = open_of(t, WS_TYPE_STRING, false);
    const int32_t offsets[] = {0, 2, 2, 2, 2 + sizeof LONG_STRING - 1};
    const ws_key_column words = {sizeof words,
                                 WS_KEY_STRINGS,
                                 .length = 4,
                                 .data = "ab" LONG_STRING,
                                 .offsets = offsets,
                                 .data_bytes = (uint64_t)offsets[4],
                                 .validity = (uint8_t[]){0xff, 0xfd},
                                 .validity_offset = 7};
    must(ws_dictionary_insert(d, &(ws_keys){sizeof(ws_keys), 1, .columns = &words}, NULL, NULL));
    const view views[] = {{sizeof LONG_STRING - 1, .prefix_buffer_offset = {0, 1, 1}},
                          {2, .text = "ab?"},
                          {0, .text = "?"},
                          {3, .text = "ab"}};
    const ws_key_buffer buffers[] = {{NULL, 0}, {"-" LONG_STRING, sizeof LONG_STRING}};
    expect_found(d,
                 KEYS_OF(WS_KEY_STRING_VIEWS, .length = 4, .data = views, .buffers = buffers,
                         .buffer_count = 2),
                 (int64_t[]){3, 0, 1, -1}, 4);
    const ws_key_column nulls = {sizeof nulls, WS_KEY_NULLS, .length = 1};
    expect_found(d,
                 KEYS_OF(WS_KEY_FIXED_STRINGS, .width = 2, .length = 2, .data = "ba ab",
                         .stride = 3, .next = &nulls),
                 (int64_t[]){-1, 0, 2}, 3);
    ws_keys *coded = KEYS_OF(WS_KEY_CODES, WS_TYPE_I8, .length = 4, .data = (int8_t[]){3, 2, -9, 1},
                             .words = &words, .validity = (uint8_t[]){0xb});
    expect_found(d, coded, (int64_t[]){3, 2, 2, 1}, 4);
    coded->skips_nulls = true;
    coded->skipped = (uint8_t[]){1, 0, 0, 0};
    expect_found(d, coded, (int64_t[]){-1, -1, -1, 1}, 4);
    ws_dictionary_close(d);
}

TEST_EACH(key_columns, numbers_match_by_value, ON_BEST_CPU | ON_CUDA)
{
    ws_dictionary *d = open_of(t, WS_TYPE_F32, true);
    must(ws_dictionary_insert(
        d, KEYS_OF(.type = WS_TYPE_F64, .length = 4, .data = (double[]){-0.0, NAN, 2, 0x1p24}),
        NULL, NULL));
    expect_found(d, KEYS_OF(.type = WS_TYPE_F32, .length = 3, .data = (float[]){-NAN, 0, 2.5F}),
                 (int64_t[]){1, 0, -1}, 3);
    const int32_t backwards[] = {0, (1 << 24) + 1, 1 << 24, 2};
    expect_found(d,
                 KEYS_OF(.type = WS_TYPE_I32, .length = 4, .data = backwards + 3, .stride = -4,
                         .validity = (uint8_t[]){7}),
                 (int64_t[]){2, 3, -1, -1}, 4);
    EXPECT_ERROR(
        ws_dictionary_insert(
            d, KEYS_OF(.type = WS_TYPE_F64, .length = 2, .data = (double[]){7, 0.1}), NULL, NULL),
        WS_ERR_INVALID, "entry 1 is a number that the column's type cannot hold");
    EXPECT_ERROR(ws_dictionary_insert(d, KEYS_OF(WS_KEY_NULLS, .length = 1), NULL, NULL),
                 WS_ERR_INVALID, "refuses nulls");
    EXPECT_EQ(ws_dictionary_size(d), 4);
    ws_dictionary_close(d);
}

/* A dictionary of one column of 64 bits uses its keys as hashes, and this one for a null. */
TEST_EACH(key_columns, a_null_differs_from_the_number_that_is_its_hash, ON_BEST_CPU | ON_CUDA)
{
    ws_dictionary *d = open_of(t, WS_TYPE_U64, false);
    const uint64_t numbers[] = {UINT64_C(0x6e756c6c9b1f03d5), 0, 0};
    const ws_keys *keys = KEYS_OF(.length = 3, .data = numbers, .validity = (uint8_t[]){5});
    must(ws_dictionary_insert(d, keys, NULL, NULL));
    expect_found(d, keys, (int64_t[]){0, 1, 2}, 3);
    must(ws_dictionary_erase(d, KEYS_OF(.length = 1, .data = numbers), NULL, NULL));
    expect_found(d, keys, (int64_t[]){-1, 1, 2}, 3);
    ws_dictionary_close(d);
}

#define STRINGS(bytes, ...)                                                                        \
    KEYS_OF(WS_KEY_STRINGS, .length = 2, .data = "abcd", .data_bytes = (bytes),                    \
            .offsets = (int32_t[]){__VA_ARGS__})

TEST_EACH(key_columns, bad_keys_are_refused_and_change_nothing, ON_BEST_CPU | ON_CUDA)
{
    ws_dictionary *d = open_of(t, WS_TYPE_STRING, false);
    const ws_key_column *good = STRINGS(4, 0, 1, 4)->columns, *bad = STRINGS(4, 0, 3, 2)->columns;
    const view far = {13, .prefix_buffer_offset = {0, 0, 1}};
    const struct {
        const ws_keys *keys;
        const char *cause;
    } cases[] = {
        {STRINGS(4, 0, 3, 2), "entry 1 has offsets that go backwards"},
        {STRINGS(4, 0, 1, 5), "entry 1 lies outside the column's data"},
        {STRINGS(4, -1, 1, 4), "entry 0 lies outside"},
        {KEYS_OF(WS_KEY_NULLS, .length = 3, .next = bad), "entry 4 has offsets"},
        {KEYS_OF(WS_KEY_STRING_VIEWS, .length = 1, .data = &far), "entry 0 lies outside"},
        {KEYS_OF(WS_KEY_STRING_VIEWS, .length = 1, .data = &far, .buffer_count = 1,
                 .buffers = &(ws_key_buffer){"thirteen long", 13}),
         "entry 0 lies outside"},
        {KEYS_OF(WS_KEY_CODES, WS_TYPE_I8, .length = 2, .data = "\1\2", .words = good),
         "entry 1 has a code outside"},
        {KEYS_OF(WS_KEY_CODES, WS_TYPE_I8, .length = 1, .data = "", .words = bad),
         "word 1 has offsets"},
        {KEYS_OF(WS_KEY_CODES, WS_TYPE_I8, .length = 1, .data = ""), "its words are NULL"},
        {KEYS_OF(WS_KEY_FIXED_STRINGS, .width = WS_MAX_STRING_BYTES + 1, .length = 1, .data = ""),
         "limit of 2^26"},
        {KEYS_OF(WS_KEY_STRINGS, .length = 1), "offsets are NULL"},
        {KEYS_OF(WS_KEY_NUMBERS, WS_TYPE_U8, .length = 1, .data = ""),
         "has numbers, and the dictionary's has strings"},
        {KEYS_OF((ws_key_format)7, .length = 1), "no WS_KEY_* value"},
        {&(ws_keys){sizeof(ws_keys), 2, .columns = good},
         "have 2 columns, and the dictionary's have 1"},
        {NULL, "the keys are NULL"}};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        EXPECT_ERROR(ws_dictionary_insert(d, cases[i].keys, NULL, NULL), WS_ERR_INVALID,
                     cases[i].cause);
        EXPECT_ERROR(ws_dictionary_find(d, cases[i].keys, NULL, NULL), WS_ERR_INVALID,
                     cases[i].cause);
    }
    EXPECT_EQ(ws_dictionary_size(d), 0);
    EXPECT_NULL(ws_dictionary_keys(d, 1, (uint64_t[]){0}), WS_ERR_INVALID, "no key has the row 0");
    ws_dictionary_close(d);
}

/* The keys repeat, so a memo is answering them by the time of the bad one. */
static void expect_bad_key_far_down_to_be_found(int32_t run_length)
{
    enum { KEYS = 300000, BAD = 290001, LETTERS = 20 };
    static int32_t offsets[KEYS + 1], views[KEYS][4];
    static char letters[KEYS], codes[KEYS];
    for (int32_t i = 0; i < KEYS; i++) {
        codes[i] = (char)(i / run_length % LETTERS);
        views[i][1] = 'a' + codes[i];
        letters[i] = (char)views[i][1];
        views[i][0] = 1;
        offsets[i + 1] = i + 1;
    }
    ws_key_column words = {.format = WS_KEY_FIXED_STRINGS,
                           .width = 1,
                           .length = LETTERS,
                           .data = "abcdefghijklmnopqrst"};
    const ws_key_column columns[] = {{.format = WS_KEY_STRINGS,
                                      .length = KEYS,
                                      .data = letters,
                                      .data_bytes = KEYS,
                                      .offsets = offsets},
                                     {.format = WS_KEY_STRING_VIEWS, .length = KEYS, .data = views},
                                     {.format = WS_KEY_CODES,
                                      .type = WS_TYPE_I8,
                                      .length = KEYS,
                                      .data = codes,
                                      .words = &words}};
    offsets[BAD + 1] = views[BAD][0] = views[BAD][2] = INT32_MAX;
    codes[BAD] = LETTERS;
    subject s = {NULL, false, WS_BACKEND_CPU, 1};
    for (size_t round = 0; round < 6; round++) {
        ws_dictionary *d = must_exist(try_dictionary(
            &s, (ws_dictionary_config){.column_count = 1, .types = (ws_type[]){WS_TYPE_STRING}},
            3));
        ws_keys keys = {sizeof keys, 1, columns + round / 2, .may_stop_partway = round % 2};
        EXPECT_ERROR(ws_dictionary_insert(d, &keys, NULL, NULL), WS_ERR_INVALID, "entry 290001 ");
        EXPECT_EQ(ws_dictionary_size(d), round % 2 * LETTERS);
        EXPECT_ERROR(ws_dictionary_find(d, &keys, NULL, NULL), WS_ERR_INVALID, "entry 290001 ");
        ws_dictionary_close(d);
    }
}

Test(key_columns, a_bad_key_far_down_is_found_whether_or_not_the_call_may_stop_partway)
{
    expect_bad_key_far_down_to_be_found(1);
    expect_bad_key_far_down_to_be_found(100);
}

Test(key_columns, unequal_columns_and_long_strings_are_refused)
{
    subject s = {NULL, false, WS_BACKEND_CPU, 1};
    ws_dictionary *d = must_exist(try_dictionary(&s, config_of_shape(TWO_STRINGS), 1));
    sample *keys = sample_of(TWO_STRINGS, (uint64_t[]){1, 2}, 2);
    keys->columns[1].length = 1;
    EXPECT_ERROR(ws_dictionary_insert(d, &keys->keys, NULL, NULL), WS_ERR_INVALID,
                 "has 2 entries, and column 1 has 1");
    keys->columns[1].length = 2;
    ((int64_t *)keys->columns[1].offsets)[2] =
        (int64_t)(keys->columns[1].data_bytes = 2 * WS_MAX_STRING_BYTES);
    EXPECT_ERROR(ws_dictionary_insert(d, &keys->keys, NULL, NULL), WS_ERR_INVALID,
                 "column 1 of the keys: entry 1 is a string past");
    EXPECT_EQ(ws_dictionary_size(d), 0);
    sample_free(keys);
    ws_dictionary_close(d);
}

Test(key_columns, what_cannot_be_a_dictionary_is_refused_by_name)
{
    ws_dictionary_config shape = config_of_shape(ONE_NUMBER);
    ws_config on_cpu = {sizeof on_cpu, .backend = WS_BACKEND_CPU};
    EXPECT_NULL(ws_dictionary_open("flat_set", &on_cpu, &shape), WS_ERR_UNSUPPORTED,
                "flat_set is a set");
    ws_dictionary *d = must_exist(ws_dictionary_open("flat", &on_cpu, &shape));
    EXPECT_ERROR(ws_dictionary_erase(d, KEYS_OF(.length = 0), NULL, NULL), WS_ERR_UNSUPPORTED,
                 "flat is insert-only");
    ws_dictionary_close(d);
    shape.max_size = 1;
    EXPECT_NULL(ws_dictionary_open(NULL, &on_cpu, &shape), WS_ERR_INVALID,
                "both max_size and evict");
    shape.evict = WS_EVICT_LRU;
    EXPECT_NULL(ws_dictionary_open("flat", &on_cpu, &shape), WS_ERR_UNSUPPORTED,
                "a cache must erase");
    shape.column_count = WS_MAX_KEY_COLUMNS + 1;
    EXPECT_NULL(ws_dictionary_open(NULL, &on_cpu, &shape), WS_ERR_INVALID, "from 1 to 1024");
}

static bool look_up_and_stop(void *context)
{
    ws_dictionary *d = context;
    uint64_t row;
    ws_set_interrupt(NULL, NULL);
    must(ws_dictionary_find(d, KEYS_OF(.length = 1, .data = &(uint64_t){7}), &row, NULL));
    EXPECT_ERROR(ws_dictionary_insert(d, KEYS_OF(.length = 1, .data = &row), NULL, NULL),
                 WS_ERR_UNSUPPORTED, "from inside a call");
    EXPECT_EQ(row, ws_dictionary_size(d) ? 7 : WS_NO_ROW);
    ws_set_interrupt(look_up_and_stop, d);
    return row == 7;
}

Test(key_columns, a_long_insert_lets_lookups_in_and_can_be_stopped_and_repeated)
{
    enum { COUNT = 100000 };
    ws_dictionary *d = open_of(&(target){"double", "portable"}, WS_TYPE_U64, true);
    uint64_t *numbers = allocate(2 * (size_t)COUNT, sizeof *numbers);
    for (size_t i = 0; i < COUNT; i++)
        numbers[i] = i;
    ws_set_interrupt(look_up_and_stop, d);
    EXPECT_EQ(ws_dictionary_insert(d, KEYS_OF(.length = COUNT, .data = numbers), NULL, NULL),
              WS_ERR_INTERRUPTED);
    ws_set_interrupt(NULL, NULL);
    EXPECT(ws_dictionary_size(d) > 7 && ws_dictionary_size(d) < COUNT);
    must(ws_dictionary_insert(d, KEYS_OF(.length = COUNT, .data = numbers), numbers + COUNT, NULL));
    EXPECT(memcmp(numbers, numbers + COUNT, COUNT * sizeof *numbers) == 0);
    free(numbers);
    ws_dictionary_close(d);
}
