/* However a table is used, at the highest load, its capacity fits and its misses stay short. */
#include "table/observed.h"

SCRATCH_SUITE(churn);

enum { CAPACITY = 20000, TURNOVERS = 12, MOST_LINES_A_MISS = 12 };

typedef struct cache {
    ws_table *table;
    uint64_t inserted;
    key_set absent, scratch;
    uint64_t lines_when_empty;
} cache;

static ws_table *open_at_95(const char *design, uint64_t capacity)
{
    return must_exist(ws_open_file(
        observed_plugin(design),
        &(ws_config){.capacity = capacity, .load_factor = 0.95, .seed = 7, .threads = 1}));
}

static cache cache_of(ws_table *table)
{
    cache c = {table, 0, key_set_make(1, UINT64_C(1) << 40, 2000), key_set_make(0, 0, CAPACITY), 0};
    c.lines_when_empty = lines_of_misses(table, c.absent);
    return c;
}

static ws_status insert_next(cache *c)
{
    return ws_upsert(c->table, nth_key(1, c->inserted++), 1, WS_MERGE_REPLACE);
}

static void refill(cache *c)
{
    for (uint64_t size = ws_size(c->table); size < CAPACITY; size++)
        EXPECT_EQ(insert_next(c), WS_INSERTED);
}

/* Returns how many pairs it took. */
static size_t evict(cache *c, uint64_t *cursor, size_t most)
{
    size_t count;
    must(ws_export(c->table, cursor, most, c->scratch.keys, NULL, &count));
    expect_erases(c->table, key_set_part(c->scratch, 0, count));
    return count;
}

static void expect_short_misses(const cache *c)
{
    double lines = (double)lines_of_misses(c->table, c->absent) / (double)c->absent.count;
    cr_assert_leq(lines, MOST_LINES_A_MISS, "%s: %.1f lines a miss", info_of(c->table).design,
                  lines);
}

static void expect_no_trace_when_emptied(cache *c)
{
    for (uint64_t cursor = 0; evict(c, &cursor, CAPACITY) > 0;)
        continue;
    expect_size(c->table, 0);
    EXPECT_EQ(lines_of_misses(c->table, c->absent), c->lines_when_empty);
}

static void check_and_close(cache *c)
{
    expect_short_misses(c);
    expect_no_trace_when_emptied(c);
    key_set_free(c->absent);
    key_set_free(c->scratch);
    ws_close(c->table);
}

static void evict_by_export(const char *design, size_t at_once, bool goes_round)
{
    cache c = cache_of(open_at_95(design, CAPACITY));
    uint64_t cursor = 0;
    for (refill(&c); c.inserted < (uint64_t)TURNOVERS * CAPACITY; refill(&c))
        if (evict(&c, &cursor, at_once) == 0 || !goes_round)
            cursor = 0;
    check_and_close(&c);
}

TEST_EACH(churn, evicting_the_first_exported, ON_BEST_CPU | ONLY_BUILT_IN)
{
    evict_by_export(t->design, CAPACITY / 200, false);
    evict_by_export(t->design, CAPACITY / 2, false);
}

TEST_EACH(churn, evicting_with_a_cursor_that_goes_round, ON_BEST_CPU | ONLY_BUILT_IN)
{
    evict_by_export(t->design, 1, true);
    evict_by_export(t->design, CAPACITY / 20, true);
}

TEST_EACH(churn, evicting_at_random, ON_BEST_CPU | ONLY_BUILT_IN)
{
    cache c = cache_of(open_at_95(t->design, CAPACITY));
    key_set live = key_set_make(1, 0, CAPACITY);
    random_source random = {1, 0};
    for (refill(&c); c.inserted < (uint64_t)4 * TURNOVERS * CAPACITY;) {
        uint64_t *victim = &live.keys[random_below(&random, CAPACITY)];
        EXPECT_EQ(ws_erase(c.table, *victim), WS_OK);
        *victim = nth_key(1, c.inserted);
        EXPECT_EQ(insert_next(&c), WS_INSERTED);
    }
    key_set_free(live);
    check_and_close(&c);
}

static void evict_only_when_refused(const char *design, uint64_t keys_kept, uint64_t turnovers)
{
    cache c = cache_of(open_at_95(design, CAPACITY));
    uint64_t oldest = 0;
    while (oldest < CAPACITY) {
        if (insert_next(&c) == WS_INSERTED)
            continue;
        EXPECT(ws_size(c.table) >= CAPACITY);
        c.inserted--;
        EXPECT_EQ(ws_erase(c.table, nth_key(1, oldest++)), WS_OK);
    }
    for (uint64_t last = c.inserted + turnovers * keys_kept; oldest < last; oldest++) {
        EXPECT_EQ(ws_erase(c.table, nth_key(1, oldest)), WS_OK);
        if (c.inserted - oldest <= keys_kept)
            EXPECT_EQ(insert_next(&c), WS_INSERTED);
    }
    check_and_close(&c);
}

/* With no need to be emptied: at 85% load once its keys have gone, and at 95% more slowly. */
TEST_EACH(churn, a_table_that_was_full_recovers, ON_BEST_CPU | ONLY_BUILT_IN)
{
    evict_only_when_refused(t->design, CAPACITY * 85 / 95, 0);
    evict_only_when_refused(t->design, CAPACITY, 32);
}

static ws_table *open_large(const char *design)
{
    key_set set = key_set_make(1, 0, (size_t)20 * CAPACITY);
    ws_table *large = open_at_95(design, set.count);
    expect_inserts(large, set);
    key_set_free(set);
    return large;
}

TEST_EACH(churn, copying_the_first_exported_under_the_same_seed, ON_BEST_CPU | ONLY_BUILT_IN)
{
    ws_table *large = open_large(t->design);
    cache c = cache_of(open_at_95(t->design, CAPACITY));
    uint64_t cursor = 0;
    for (size_t size = 0, count; size < CAPACITY; size += count) {
        must(ws_export(large, &cursor, CAPACITY - size, c.scratch.keys, NULL, &count));
        expect_inserts(c.table, key_set_part(c.scratch, 0, count));
    }
    ws_close(large);
    check_and_close(&c);
}

TEST_EACH(churn, copying_the_start_of_a_snapshot_under_the_same_seed, ON_BEST_CPU | ONLY_BUILT_IN)
{
    ws_table *large = open_large(t->design);
    cache c = cache_of(open_at_95(t->design, CAPACITY));
    must(ws_save(large, "large.ws"));
    ws_snapshot *snapshot = must_exist(ws_snapshot_open("large.ws", NULL));
    const uint64_t *keys, *values;
    for (size_t size = 0, count; size < CAPACITY; size += count) {
        must(ws_snapshot_read(snapshot, &keys, &values, &count));
        count = count < CAPACITY - size ? count : CAPACITY - size;
        EXPECT_EQ(ws_upsert_batch(c.table, count, keys, values, WS_MERGE_KEEP, NULL), WS_OK);
    }
    ws_snapshot_close(snapshot);
    ws_close(large);
    check_and_close(&c);
}

TEST_EACH(churn, shrinking_to_the_last_exported, ON_BEST_CPU | ONLY_BUILT_IN)
{
    cache c = cache_of(open_at_95(t->design, CAPACITY));
    ws_close(c.table);
    c.table = open_large(t->design);
    for (uint64_t cursor = 0, size; (size = ws_size(c.table)) > CAPACITY;)
        evict(&c, &cursor, size - CAPACITY < CAPACITY ? size - CAPACITY : CAPACITY);
    EXPECT_EQ(ws_rehash(c.table, 0), WS_OK);
    check_and_close(&c);
}

/* Each eighth of the homes has near an eighth of any stretch. */
TEST_EACH(churn, any_stretch_of_an_export_is_an_even_sample, ON_EVERY_ISA | ON_CUDA)
{
    enum { PARTS = 8, STRETCH = 400 };
    subject s = subject_of(t);
    key_set set = key_set_make(s.seed, 0, 4000);
    ws_table *table = open_subject(&s, set.count, 0);
    expect_inserts(table, set);
    uint64_t cursor = 0;
    for (size_t done = 0; done < set.count; done += STRETCH) {
        size_t in_part[PARTS] = {0};
        for (size_t taken = 0, count; taken < STRETCH; taken += count) {
            must(ws_export(table, &cursor, STRETCH - taken, set.answers, NULL, &count));
            cr_assert_gt(count, 0);
            for (size_t i = 0; i < count; i++)
                in_part[ws_primary_bucket(table, set.answers[i]) * PARTS /
                        ws_bucket_count(table)]++;
        }
        for (size_t part = 0; part < PARTS; part++)
            cr_assert(in_part[part] > STRETCH / PARTS / 3 && in_part[part] / 2 < STRETCH / PARTS,
                      "%s: %zu", t->design, in_part[part]);
    }
    key_set_free(set);
    ws_close(table);
}

Test(churn, export_crosses_empty_stretches_in_few_kernels)
{
    const gpusim_controls *simulator = need_simulator();
    ws_table *table = open_subject(&(subject){"double_meta", false, WS_BACKEND_CUDA, 1}, 20000, 0);
    uint64_t cursor = 0, key = 0;
    size_t count;
    must(ws_upsert(table, 5, 1, WS_MERGE_ADD));
    simulator->take_counts();
    EXPECT(ws_export(table, &cursor, 1, &key, NULL, &count) == WS_OK && count == 1 && key == 5);
    EXPECT(ws_export(table, &cursor, 1, &key, NULL, &count) == WS_OK && count == 0);
    cr_assert_leq(simulator->take_counts().launches, 60);
    ws_close(table);
}
