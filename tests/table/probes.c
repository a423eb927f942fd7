/* What operations touch, counted in the instrumented plugins. */
#include "table/observed.h"

SCRATCH_SUITE(probes);

enum { INSERT, QUERY, ERASE, AGED_INSERT, AGED_HIT, AGED_MISS, AGED_ERASE, COLUMNS };

/* The paper's table, but for aged double hashing, where we promise less. */
static const struct {
    const char *design;
    double lines[COLUMNS];
} most[] = {
    {"double", {5.44, 1.22, 4.22, 10, 1.61, 8, 4.57}},
    {"double_meta", {5.12, 2.05, 6.07, 8, 2.10, 5, 6.12}},
    {"iceberg", {6.53, 2.97, 5.97, 14.85, 3.12, 12.02, 6.09}},
    {"iceberg_meta", {5.24, 2.16, 6.19, 6.98, 2.20, 3.02, 6.22}},
    {"p2", {6.34, 2.83, 5.83, 11.02, 3.96, 8.01, 6.85}},
    {"p2_meta", {5.25, 2.13, 6.15, 6.02, 2.42, 2.01, 6.40}},
    {"cuckoo", {9.72, 3.81, 4.81, 10.32, 4.31, 8.00, 5.38}},
    {"chaining", {8.13, 1.16, 4.64, 10.18, 1.20, 2.06, 4.78}},
};

static double figure(const char *csv, const char *operation, const char *metric)
{
    const char *row = text(",%s,,%s,", operation, metric), *found = strstr(csv, row);
    cr_assert_not_null(found, "no %s in %s", row, csv);
    return strtod(found + strlen(row), NULL);
}

TEST_EACH(probes, lines_are_within_the_papers, ON_BEST_CPU | ONLY_BUILT_IN)
{
    static const char *const names[] = {"insert",   "query",     "erase",     "aged_insert",
                                        "aged_hit", "aged_miss", "aged_erase"};
    const char *csv =
        shell(text("warpspeed bench probes --design %s --size 40000 --csv -", t->design))->output;
    size_t row = 0;
    while (row < 7 && strcmp(most[row].design, t->design) != 0)
        row++;
    for (int column = 0; column < COLUMNS; column++) {
        double lines = figure(csv, names[column], "lines"),
               allowance = column == QUERY || column == AGED_HIT ? 1.2 : 1;
        cr_assert(lines >= 1 && lines <= most[row].lines[column] * allowance, "%s %s: %.2f",
                  t->design, names[column], lines);
    }
    cr_assert_eq(figure(csv, "aged_hit", "atomics") + figure(csv, "aged_miss", "atomics"), 0);
}

TEST_EACH(probes, erased_keys_leave_no_trace, ON_BEST_CPU | ONLY_BUILT_IN)
{
    key_set set = key_set_make(1, 0, 20000), absent = key_set_make(1, set.count, 2000);
    ws_table *table = open_observed(t->design, set.count);
    uint64_t when_new = lines_of_misses(table, absent);
    expect_inserts(table, set);
    cr_assert_gt(lines_of_misses(table, absent), when_new);
    expect_erases(table, set);
    EXPECT_EQ(lines_of_misses(table, absent), when_new);
    key_set_free(set);
    key_set_free(absent);
    ws_close(table);
}

/* Tags taken from the raw key would all match, and a miss would read every pair. */
Test(probes, keys_with_equal_low_bits_do_not_defeat_tags)
{
    key_set set = key_set_make(1, 0, 12000);
    for (size_t i = 0; i < set.count; i++)
        key_set_put(set, i, (i + 1) << 32);
    ws_table *table = open_observed("p2_meta", 10000);
    expect_inserts(table, key_set_part(set, 0, 10000));
    cr_assert_leq(lines_of_misses(table, key_set_part(set, 10000, 2000)), 4000);
    key_set_free(set);
    ws_close(table);
}

/* Keys aimed at one bucket are far more than its counts can hold apart. */
static void crowd_then_empty(const char *design, size_t keys, bool leaves_no_trace)
{
    ws_table *table = open_observed(design, 2 * keys);
    random_source random = {1, 0};
    key_set set = key_set_make(1, 0, keys), absent = key_set_make(1, keys, 5000);
    for (size_t i = 0; i < 100; i++) /* so that some miss reads each of that bucket's counts */
        key_set_put(absent, i, key_in_bucket(table, &random, 0));
    uint64_t when_new = lines_of_misses(table, absent);
    for (size_t i = 0; i < set.count; i++)
        key_set_put(set, i, key_in_bucket(table, &random, 0));
    expect_inserts(table, set);
    for (size_t step = keys / 10, erased = step; erased <= keys; erased += step) {
        expect_erases(table, key_set_part(set, erased - step, step));
        expect_present(table, key_set_part(set, erased, set.count - erased));
    }
    expect_absent(table, set);
    EXPECT_EQ(lines_of_misses(table, absent) == when_new, leaves_no_trace);
    key_set_free(set);
    key_set_free(absent);
    ws_close(table);
}

Test(probes, pooled_counts_are_exact)
{
    crowd_then_empty("double", 3000, true);
    crowd_then_empty("iceberg_meta", 3000, true);
    crowd_then_empty("cuckoo", 600, true);
}

Test(probes, saturated_counts_lose_no_key)
{
    crowd_then_empty("double_meta", 16000, false);
}

/* It reads the header and the 128 bytes that it prefers, not the bucket's other 384. */
Test(probes, miss_in_a_wide_bucket_without_strays_reads_two_lines)
{
    key_set set = key_set_make(1, 0, 20000), absent = key_set_make(1, set.count, 2000);
    ws_table *table = open_observed("iceberg", 4 * set.count);
    expect_inserts(table, set);
    expect_present(table, set);
    cr_assert_leq(lines_of_misses(table, absent), absent.count * 21 / 10);
    key_set_free(set);
    key_set_free(absent);
    ws_close(table);
}

static void count_atomic(void *count, const void *address, size_t bytes, ws_access access)
{
    (void)address;
    (void)bytes;
    *(uint64_t *)count += access == WS_ACCESS_ATOMIC;
}

Test(probes, hot_keys_of_a_batch_reach_the_table_seldom)
{
    key_set set = key_set_make(1, 0, 4000);
    ws_table *table = open_observed("double_meta", 100);
    uint64_t atomics = 0;
    for (size_t i = 0; i < set.count; i++)
        key_set_put(set, i, i % 10);
    must(ws_observe(table, count_atomic, &atomics));
    EXPECT_EQ(upsert_set(table, set), WS_OK);
    cr_assert(atomics > 0 && atomics < set.count / 10);
    expect_present(table, set);
    key_set_free(set);
    ws_close(table);
}

static void compare_lines(ws_table *on_cpu, ws_table *on_gpu, ws_op op, key_set set,
                          double expected)
{
    const gpusim_controls *simulator = need_simulator();
    probe_counts counted = {0};
    simulator->take_counts();
    for (size_t i = 0; i < set.count; i++) {
        uint64_t value = 0;
        ws_status status = run_counted(on_cpu, op, set.keys[i], &value, &counted);
        must(ws_submit(
            on_gpu,
            &(ws_batch){.op = op, .count = 1, .keys = &set.keys[i], .results = set.results}));
        EXPECT_EQ(set.results[0], status);
    }
    double ratio = (double)simulator->take_counts().watched_lines / (double)counted.lines;
    cr_assert(ratio > expected - 0.05 && ratio < expected + 0.05,
              "op %d: the simulator counts %.3f times the lines", op, ratio);
}

/* One operation a launch, so that the simulator's distinct lines are the operation's. */
TEST_EACH(probes, simulator_counts_the_same_lines, ON_CUDA | ONLY_BUILT_IN)
{
    subject s = subject_of(t);
    s.seed = 1;
    key_set set = key_set_make(1, 0, 800), present = key_set_part(set, 0, 500);
    ws_table *on_cpu = open_observed(t->design, present.count),
             *on_gpu = open_subject(&s, present.count, 0);
    ws_view view;
    must(ws_get_view(on_gpu, &view));
    need_simulator()->watch(view.memory, (size_t)((char *)view.ledger - view.memory));
    compare_lines(on_cpu, on_gpu, WS_OP_UPSERT, present, 1);
    /* Among marks a GPU looks at 4 slots before it needs the header, and the CPU at 8. */
    bool is_marked = info_of(on_gpu).bucket_slots % 15 == 0;
    compare_lines(on_cpu, on_gpu, WS_OP_QUERY, present, is_marked ? 1.05 : 1);
    compare_lines(on_cpu, on_gpu, WS_OP_QUERY, key_set_part(set, 500, 300), 1);
    compare_lines(on_cpu, on_gpu, WS_OP_ERASE, present, 1);
    key_set_free(set);
    ws_close(on_cpu);
    ws_close(on_gpu);
}
