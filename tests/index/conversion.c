#include <math.h>

#include "index/columns.h"

SCRATCH_SUITE(conversion);

#define EACH_NUMBER_TYPE(DO)                                                                       \
    DO(WS_TYPE_U64, uint64_t, 0, UINT64_MAX)                                                       \
    DO(WS_TYPE_I64, int64_t, INT64_MIN, INT64_MAX)                                                 \
    DO(WS_TYPE_F64, double, -INFINITY, INFINITY)                                                   \
    DO(WS_TYPE_U32, uint32_t, 0, UINT32_MAX)                                                       \
    DO(WS_TYPE_I32, int32_t, INT32_MIN, INT32_MAX)                                                 \
    DO(WS_TYPE_F32, float, -INFINITY, INFINITY)                                                    \
    DO(WS_TYPE_U16, uint16_t, 0, UINT16_MAX)                                                       \
    DO(WS_TYPE_I16, int16_t, INT16_MIN, INT16_MAX)                                                 \
    DO(WS_TYPE_U8, uint8_t, 0, UINT8_MAX)                                                          \
    DO(WS_TYPE_I8, int8_t, INT8_MIN, INT8_MAX)                                                     \
    DO(WS_TYPE_BOOL, uint8_t, 0, 1)

/* A long double holds every number of every type. Each gives whether its type holds this one. */
#define DEFINE_STORE(name, type, least, most)                                                      \
    static bool store_##name(long double number, uint64_t *word)                                   \
    {                                                                                              \
        bool is_within = number >= (least) && number <= (most);                                    \
        type narrow = is_within ? (type)number : 0;                                                \
        *word = 0;                                                                                 \
        memcpy(word, &narrow, sizeof narrow);                                                      \
        return is_within && narrow == number;                                                      \
    }
EACH_NUMBER_TYPE(DEFINE_STORE)

#define NAME_STORE(name, type, least, most) {name, store_##name},
static const struct {
    ws_type type;
    bool (*store)(long double number, uint64_t *word);
} types[] = {EACH_NUMBER_TYPE(NAME_STORE)};

enum { TYPES = sizeof types / sizeof *types, MOST_EDGES = 80 };

static size_t list_edges(long double *edges)
{
    static const int powers[] = {1, 7, 8, 15, 16, 24, 31, 32, 53, 63, 64};
    static const long double others[] = {0, 0.5, -0.5, 0.1, 1e300, 0x1p-1074, INFINITY, -INFINITY};
    size_t count = sizeof others / sizeof *others;
    memcpy(edges, others, sizeof others);
    for (size_t i = 0; i < sizeof powers / sizeof *powers; i++) {
        for (int step = -1; step <= 1; step++) {
            edges[count++] = 2.0L * (UINT64_C(1) << (powers[i] - 1)) + step;
            edges[count] = -edges[count - 1];
            count++;
        }
    }
    return count;
}

static ws_table *open_workspace(ws_backend backend)
{
    return open_subject(&(subject){"double", false, backend, 1}, 1, 0);
}

/* Goes on after each row that is refused. */
static void expect_pair_of_types(ws_table *table, size_t from, size_t to)
{
    long double edges[MOST_EDGES];
    uint64_t given[MOST_EDGES] = {0}, wanted[MOST_EDGES] = {0}, bad_row;
    bool fits[MOST_EDGES + 1] = {false};
    size_t count = 0;
    for (size_t i = 0, edge_count = list_edges(edges); i < edge_count; i++) {
        if (types[from].store(edges[i], given + count)) {
            fits[count] = types[to].store(edges[i], wanted + count);
            count++;
        }
    }
    array source = array_of(table, true, given, count);
    for (size_t first = 0, end; first < count; first = end + 1) {
        for (end = first; fits[end];)
            end++;
        array copy = array_of(table, true, NULL, count);
        EXPECT_EQ(ws_convert(table, count - first,
                             (ws_column){source.words + first, 8, types[from].type},
                             (ws_column){copy.words, 8, types[to].type}, &bad_row),
                  end < count ? WS_ERR_INVALID : WS_OK);
        EXPECT_EQ(bad_row, end - first);
        expect_words(copy, wanted + first, end - first);
        array_free(copy);
    }
    array_free(source);
}

static void expect_keys_and_results(ws_table *table)
{
    const uint64_t nan = UINT64_C(0x7ff8000000000000), sign = UINT64_C(1) << 63;
    const uint64_t reals[] = {sign, nan | sign | 5, 0, sign | 1, nan - 1};
    array source = array_of(table, true, reals, 5), copy = array_of(table, true, NULL, 5);
    ws_column backwards = {source.words + 4, -8, WS_TYPE_F64};
    must(ws_convert(table, 5, backwards, (ws_column){copy.words, 8, WS_TYPE_F64_KEY}, NULL));
    expect_words(copy, (uint64_t[]){nan, sign | 1, 0, nan, 0}, 5);
    EXPECT_ERROR(ws_convert(table, 5, backwards, (ws_column){NULL, 8, WS_TYPE_I64}, NULL),
                 WS_ERR_INVALID, "row 0");
    const int8_t results[8] = {WS_OK, WS_NOT_FOUND, WS_ERR_FULL, WS_OK, WS_INSERTED};
    must(ws_copy(table, source.words, results, sizeof results));
    must(ws_convert(table, 8, (ws_column){source.words, 1, WS_TYPE_FOUND},
                    (ws_column){source.words, 1, WS_TYPE_BOOL}, NULL));
    expect_words(source, (uint64_t[]){UINT64_C(0x0101010001000001)}, 1);
    array_free(source);
    array_free(copy);
}

static void expect_exact_conversions(ws_backend backend)
{
    ws_table *table = open_workspace(backend);
    for (size_t from = 0; from < TYPES; from++)
        for (size_t to = 0; to < TYPES; to++)
            expect_pair_of_types(table, from, to);
    expect_keys_and_results(table);
    ws_close(table);
}

Test(conversion, is_exact_or_refused_on_the_cpu)
{
    expect_exact_conversions(WS_BACKEND_CPU);
}

Test(conversion, is_exact_or_refused_on_a_gpu)
{
    need_device();
    expect_exact_conversions(WS_BACKEND_CUDA);
}

Test(conversion, threads_agree_on_the_first_bad_row)
{
    enum { ROWS = 200000, FIRST_BAD = 70001 };
    ws_table *table = open_workspace(WS_BACKEND_CPU);
    int16_t *numbers = allocate(ROWS, sizeof *numbers);
    for (size_t row = 0; row < ROWS; row++)
        numbers[row] = row < FIRST_BAD ? 1 : -1;
    uint64_t bad_row;
    EXPECT_ERROR(ws_convert(table, ROWS, (ws_column){numbers, 2, WS_TYPE_I16},
                            (ws_column){NULL, 8, WS_TYPE_U64}, &bad_row),
                 WS_ERR_INVALID, "row 70001");
    EXPECT_EQ(bad_row, FIRST_BAD);
    free(numbers);
    ws_close(table);
}

Test(conversion, bad_calls_name_their_cause)
{
    uint64_t words[2] = {0};
    ws_table *table = open_workspace(WS_BACKEND_CPU);
    ws_column good = {words, 8, WS_TYPE_U64};
    EXPECT_ERROR(ws_convert(NULL, 1, good, good, NULL), WS_ERR_INVALID, "the table");
    EXPECT_ERROR(ws_convert(table, 1, (ws_column){NULL, 8, WS_TYPE_U64}, good, NULL),
                 WS_ERR_INVALID, "the source");
    EXPECT_ERROR(ws_convert(table, 1, (ws_column){words, 6, WS_TYPE_U32}, good, NULL),
                 WS_ERR_INVALID, "not aligned");
    EXPECT_ERROR(ws_convert(table, 1, good, (ws_column){words, 1, WS_TYPE_FOUND}, NULL),
                 WS_ERR_INVALID, "cannot have the type");
    ws_close(table);
}

Test(conversion, host_memory_is_told_from_a_devices)
{
    need_device();
    uint64_t word = 0;
    ws_table *table = open_workspace(WS_BACKEND_CUDA);
    array on_device = array_of(table, true, NULL, 2);
    EXPECT_EQ(ws_device_of(on_device.words + 1), 0);
    EXPECT_EQ(ws_device_of(&word), WS_ERR_INVALID);
    EXPECT_ERROR(ws_convert(table, 1, (ws_column){&word, 8, WS_TYPE_U64},
                            (ws_column){on_device.words, 8, WS_TYPE_I64}, NULL),
                 WS_ERR_INVALID, "must be on the table's device");
    array_free(on_device);
    ws_close(table);
}

TEST_EACH(conversion, a_stand_in_takes_the_place_of_each_number_that_does_not_fit,
          ON_BEST_CPU | ON_CUDA)
{
    subject s = subject_of(t);
    ws_table *table = open_subject(&s, 1, 0);
    const uint64_t odd_nan = UINT64_MAX, given[] = {2, (UINT64_C(1) << 60) + 1, 0, UINT64_MAX};
    const uint64_t expected[] = {UINT64_C(0x4000000000000000), odd_nan, 0, odd_nan};
    array numbers = array_of(table, true, given, 4);
    ws_column from = {numbers.words, 8, WS_TYPE_U64}, to = {numbers.words, 8, WS_TYPE_F64_KEY};
    must(ws_convert_or(table, 4, from, to, odd_nan));
    expect_words(numbers, expected, 4);
    to.type = WS_TYPE_F32;
    EXPECT_ERROR(ws_convert_or(table, 4, from, to, 0), WS_ERR_INVALID, "must have 64 bits");
    array_free(numbers);
    ws_close(table);
}
