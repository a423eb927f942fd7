#include "index/columns.h"

SCRATCH_SUITE(joins);

typedef struct join {
    size_t build_count, probe_count;
    uint64_t *build, *probe;
    bool keeps_unmatched;
    /* By plain loops. */
    uint64_t *counts, total, *probe_rows, *build_rows, match_count;
    ws_index *index;
} join;

/* Takes fewer probe rows, if that many would give more than `most` matches. */
static void join_plainly(join *j, size_t most)
{
    j->counts = allocate(j->probe_count, sizeof *j->counts);
    j->probe_rows = allocate(most + j->build_count + 1, 2 * sizeof *j->probe_rows);
    j->build_rows = j->probe_rows + most + j->build_count + 1;
    /* Each key's rows are a list, from its number. */
    uint64_t all = j->build_count + j->probe_count, distinct;
    uint64_t *both = allocate(all, sizeof *both), *next = allocate(j->build_count, sizeof *next);
    memcpy(both, j->build, j->build_count * sizeof *both);
    memcpy(both + j->build_count, j->probe, j->probe_count * sizeof *both);
    uint64_t *numbers = plain_numbers(both, all, &distinct);
    uint64_t *firsts = memset(both, 0xff, all * sizeof *both);
    for (size_t row = j->build_count; row-- > 0;) {
        next[row] = firsts[numbers[row]];
        firsts[numbers[row]] = row;
    }
    size_t probed = 0;
    for (; probed < j->probe_count && j->match_count < most; j->total += j->counts[probed++]) {
        uint64_t row = firsts[numbers[j->build_count + probed]];
        for (bool is_owed = j->keeps_unmatched; row != WS_NO_ROW || is_owed; is_owed = false) {
            j->probe_rows[j->match_count] = probed;
            j->build_rows[j->match_count++] = row;
            j->counts[probed] += row != WS_NO_ROW;
            row = row == WS_NO_ROW ? row : next[row];
        }
    }
    j->probe_count = probed;
    free(both);
    free(next);
    free(numbers);
}

static join draw_join(shape kind, size_t rows, size_t most_matches, random_source *random)
{
    join j = {.build_count = rows - random_below(random, rows / 4),
              .probe_count = rows,
              .keeps_unmatched = random_below(random, 3) == 0};
    j.build = draw_column(kind, j.build_count, random);
    j.probe = draw_column(kind, j.probe_count, random);
    for (size_t i = random_below(random, 3); i < j.probe_count; i += 1 + random_below(random, 20))
        j.probe[i] = random_bits(random);
    join_plainly(&j, most_matches);
    return j;
}

static void join_free(join *j)
{
    ws_index_close(j->index);
    free(j->build);
    free(j->probe);
    free(j->counts);
    free(j->probe_rows);
}

/* The bits of `places` say which arrays are beside the table. */
static void expect_pages(const join *j, size_t page, uint64_t places)
{
    ws_table *table = ws_index_table(j->index);
    array keys = array_of(table, places & 1, j->probe, j->probe_count);
    array probe_rows = array_of(table, places & 2, NULL, page);
    array build_rows = array_of(table, places & 6, NULL, page);
    ws_join_cursor cursor = {0, 0};
    for (size_t given = 0, count = 1; count > 0; given += count) {
        must((j->keeps_unmatched ? ws_index_left_join : ws_index_join)(
            j->index, j->probe_count, keys.words, &cursor, page, probe_rows.words, build_rows.words,
            &count));
        EXPECT_EQ(count, j->match_count - given < page ? j->match_count - given : page);
        expect_words(probe_rows, j->probe_rows + given, count);
        expect_words(build_rows, j->build_rows + given, count);
    }
    array_free(keys);
    array_free(probe_rows);
    array_free(build_rows);
}

static void expect_counts(const join *j, bool is_beside_table)
{
    uint64_t total = 0;
    array counts = array_of(ws_index_table(j->index), is_beside_table, NULL, j->probe_count);
    must(ws_index_count(j->index, j->probe_count, j->probe, counts.words, &total));
    expect_words(counts, j->counts, j->probe_count);
    EXPECT_EQ(total, j->total);
    array_free(counts);
}

static ws_index *build_index(const subject *s, uint32_t threads, size_t rows, const uint64_t *keys)
{
    ws_config config = {.backend = s->backend, .threads = threads};
    return must_exist(ws_index_build(s->design, &config, rows, keys));
}

TEST_EACH(joins, agree_with_plain_loops, ON_BEST_CPU | ON_CUDA | AND_SPECIALISED(NEEDS_WIDE_VALUES))
{
    subject s = subject_of(t);
    random_source random = {s.seed, 0};
    for (unsigned round = 0; round < 2 * SHAPES; round++) {
        size_t rows = round < SHAPES ? 20 : s.backend == WS_BACKEND_CUDA ? 900 : 150000;
        join j = draw_join(round % SHAPES, rows, 3 * rows, &random);
        j.index = build_index(&s, 1 + round % 3, j.build_count, j.build);
        expect_counts(&j, random_below(&random, 2));
        size_t page = round < SHAPES ? 1 : rows / 3 + random_below(&random, rows);
        expect_pages(&j, page, random_bits(&random));
        join_free(&j);
    }
}

static void probe_beside_others(void *j, unsigned thread)
{
    expect_counts(j, thread % 2);
    expect_pages(j, ((join *)j)->match_count / (1 + 3 * thread) + 1, thread);
}

/* With enough keys for several passes of the sort, and enough rows for several of its tiles. */
static void expect_threads_share_a_large_index(ws_backend backend, size_t rows)
{
    subject s = {NULL, false, backend, 1};
    random_source random = {s.seed, 0};
    join j = draw_join(ZIPFIAN, rows, rows, &random);
    j.index = build_index(&s, 0, j.build_count, j.build);
    run_on_threads(3, probe_beside_others, &j);
    join_free(&j);
    j = draw_join(IN_RUNS, rows, rows, &random);
    j.index = build_index(&s, 0, j.build_count, j.build);
    expect_pages(&j, rows, 7);
    join_free(&j);
}

Test(joins, threads_share_a_large_index)
{
    expect_threads_share_a_large_index(WS_BACKEND_CPU, 800000);
}

Test(joins, threads_share_a_large_index_on_cuda)
{
    need_device();
    expect_threads_share_a_large_index(WS_BACKEND_CUDA, 12000);
}

static void expect_total_past_32_bits(ws_backend backend)
{
    enum { ROWS = 66000 };
    uint64_t *zeros = allocate(ROWS, sizeof *zeros), total, probe_rows[4], build_rows[4];
    ws_index *index = build_index(&(subject){NULL, false, backend, 1}, 0, ROWS, zeros);
    must(ws_index_count(index, ROWS, zeros, NULL, &total));
    EXPECT_EQ(total, (uint64_t)ROWS * ROWS);
    size_t count;
    ws_join_cursor cursor = {ROWS - 2, ROWS - 1};
    must(ws_index_join(index, ROWS, zeros, &cursor, 2, probe_rows, build_rows, &count));
    EXPECT(count == 2 && probe_rows[0] == ROWS - 2 && build_rows[0] == ROWS - 1);
    EXPECT(probe_rows[1] == ROWS - 1 && build_rows[1] == 0 && cursor.match == 1);
    ws_index_close(index);
    free(zeros);
}

Test(joins, a_total_may_pass_32_bits)
{
    expect_total_past_32_bits(WS_BACKEND_CPU);
}

Test(joins, a_total_may_pass_32_bits_on_cuda)
{
    need_device();
    expect_total_past_32_bits(WS_BACKEND_CUDA);
}

TEST_EACH(joins, either_side_may_be_empty, ON_BEST_CPU | ON_CUDA | AND_SPECIALISED(NEEDS_VALUES))
{
    subject s = subject_of(t);
    uint64_t keys[] = {0, 5};
    for (size_t build_count = 0; build_count <= 2; build_count += 2) {
        for (int keeps_unmatched = 0; keeps_unmatched < 2; keeps_unmatched++) {
            join j = {.build_count = build_count, .probe_count = 2 - build_count};
            j.build = j.probe = keys;
            j.keeps_unmatched = keeps_unmatched;
            join_plainly(&j, 10);
            j.index = build_index(&s, 0, build_count, build_count ? keys : NULL);
            expect_counts(&j, true);
            expect_pages(&j, 5, 0);
            j.build = j.probe = NULL;
            join_free(&j);
        }
    }
}

/* The driver copies nothing to or from the caller's arrays: only kernels touch them. */
Test(joins, device_arrays_stay_on_the_device)
{
    enum { ROWS = 600, BYTES = sizeof(uint64_t) * 3 * ROWS };
    const gpusim_controls *simulator = need_simulator();
    subject s = {NULL, false, WS_BACKEND_CUDA, 1};
    ws_table *table = open_subject(&s, 1, WS_FLAG_INSERT_ONLY | WS_FLAG_GROW);
    uint64_t *column = draw_column(IN_RUNS, (size_t)3 * ROWS, &(random_source){1, 0}), total;
    uint64_t *keys = copy_to_table(table, column, BYTES), *out = keys + ROWS;
    size_t count;
    simulator->watch(keys, BYTES);
    simulator->take_counts();
    must(ws_number_batch(table, ROWS, keys, out));
    must(ws_fetch_upsert_batch(table, ROWS, keys, keys, WS_MERGE_KEEP, out, NULL));
    ws_index *index = build_index(&s, 0, ROWS, keys);
    must(ws_index_count(index, ROWS, keys, NULL, &total));
    must(ws_index_join(index, ROWS, keys, &(ws_join_cursor){0, 0}, ROWS, out, out + ROWS, &count));
    gpusim_counts counts = simulator->take_counts();
    EXPECT(count == ROWS && total > ROWS && counts.watched_sectors > 0);
    EXPECT_EQ(counts.watched_copies, 0);
    ws_index_close(index);
    ws_free(table, keys, WS_MEMORY_DEVICE);
    ws_close(table);
    free(column);
    ws_trim();
    EXPECT_EQ(simulator->state().resources, 0);
}

Test(joins, bad_calls_name_their_cause)
{
    uint64_t keys[] = {1, 2, 3}, row;
    size_t count;
    ws_join_cursor cursor = {0, 0};
    ws_config config = {.backend = WS_BACKEND_CPU};
    EXPECT_NULL(ws_index_build(NULL, &config, 1, NULL), WS_ERR_INVALID, "keys are NULL");
    EXPECT_NULL(ws_index_build(NULL, &config, WS_MAX_INDEX_ROWS + 1, keys), WS_ERR_INVALID,
                "the limit is 2^32 - 1");
    cr_assert_null(ws_index_build("nothing", &config, 3, keys));
    EXPECT_TEXT(ws_last_error(), "nothing");
    config.max_capacity = 2;
    EXPECT_NULL(ws_index_build(NULL, &config, 3, keys), WS_ERR_FULL, "max_capacity of 2");
    ws_index *index = must_exist(ws_index_build(NULL, &config, 2, keys));
    EXPECT_ERROR(ws_index_count(NULL, 1, keys, NULL, NULL), WS_ERR_INVALID, "the index is NULL");
    EXPECT_ERROR(ws_index_count(index, 1, NULL, NULL, NULL), WS_ERR_INVALID, "keys are NULL");
    EXPECT_ERROR(ws_index_join(index, 3, keys, NULL, 1, &row, NULL, &count), WS_ERR_INVALID,
                 "the cursor");
    EXPECT_ERROR(ws_index_join(index, 3, keys, &cursor, 0, &row, NULL, &count), WS_ERR_INVALID,
                 "max is 0");
    cursor.probe_row = 4;
    EXPECT_ERROR(ws_index_join(index, 3, keys, &cursor, 1, &row, NULL, &count), WS_ERR_INVALID,
                 "start from zeros");
    ws_index_close(index);
    ws_index_close(NULL);
}

TEST_EACH(joins, the_example_joins_visits_to_orders, ON_BEST_CPU)
{
    expect_output(text("ws-join %s", t->design),
                  "Monday: jam\nTuesday: tea\nTuesday: bread\nTuesday: milk\nFriday: jam\n");
}
