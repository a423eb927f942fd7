/* Keys that were picked by their hashes crowd some of a table's buckets, however few they are. A
 * table that can grow must take them all the same, in memory that follows their number. */
#include "support/support.h"

SCRATCH_SUITE(crowding);

/* They are all in the first sixty-fourth of any table that has the subject's seed. */
static key_set keys_with_low_hashes(const subject *s, size_t count)
{
    subject on_cpu = {s->design, s->is_file, WS_BACKEND_CPU, s->seed};
    ws_table *table = open_subject(&on_cpu, 100000, 0);
    key_set set = key_set_make(s->seed, 0, count);
    random_source random = {s->seed, 0};
    for (size_t i = 0; i < count;) {
        uint64_t key = random_bits(&random);
        if (ws_primary_bucket(table, key) < ws_bucket_count(table) / 64)
            key_set_put(set, i++, key);
    }
    ws_close(table);
    return set;
}

static ws_action add_value(void *unused, uint64_t key, uint64_t *value, bool found)
{
    (void)unused;
    *value = (found ? *value : 0) + value_for(key);
    return WS_ACTION_STORE;
}

typedef enum way { BY_BATCH, BY_SUBMIT, BY_FETCH, BY_SINGLE_CALLS, BY_CALLBACKS, WAYS } way;

/* Each way adds, so a key that is run twice shows. */
static void add_all(ws_table *table, key_set set, way how)
{
    int32_t worst = WS_OK;
    ws_batch batch = {.op = WS_OP_UPSERT,
                      .merge = WS_MERGE_ADD,
                      .count = set.count,
                      .keys = set.keys,
                      .values = set.values,
                      .status = &worst};
    if (how == BY_BATCH)
        must(ws_upsert_batch(table, set.count, set.keys, set.values, WS_MERGE_ADD, NULL));
    if (how == BY_SUBMIT)
        EXPECT(ws_submit(table, &batch) == WS_OK && worst == WS_OK);
    if (how == BY_FETCH) {
        must(ws_fetch_upsert_batch(table, set.count, set.keys, set.values, WS_MERGE_ADD,
                                   set.answers, set.results));
        EXPECT_EQ(count_results(set, WS_INSERTED), set.count);
    }
    for (size_t i = 0; how >= BY_SINGLE_CALLS && i < set.count; i++)
        EXPECT_EQ(how == BY_CALLBACKS ? ws_upsert_with(table, set.keys[i], add_value, NULL)
                                      : ws_upsert(table, set.keys[i], set.values[i], WS_MERGE_ADD),
                  WS_INSERTED);
}

TEST_EACH(crowding, keys_with_neighbouring_hashes_go_in_by_every_call, ON_BEST_CPU | ON_CUDA)
{
    subject s = subject_of(t);
    bool on_cpu = s.backend == WS_BACKEND_CPU;
    key_set set = keys_with_low_hashes(&s, on_cpu ? 5000 : 300);
    for (way how = BY_BATCH; how < (on_cpu ? WAYS : BY_CALLBACKS); how++) {
        ws_table *tables[] = {open_subject(&s, 1, WS_FLAG_GROW),
                              open_limited(&s, set.count, set.count, WS_FLAG_GROW)};
        for (int i = 0; i < 2; i++) {
            add_all(tables[i], set, how);
            expect_present(tables[i], set);
            expect_size(tables[i], set.count);
            cr_assert_leq(info_of(tables[i]).capacity, 4 * set.count);
            ws_close(tables[i]);
        }
    }
    key_set_free(set);
}

/* The smaller tables above seldom refuse a key, since a probe sequence visits all their slots. */
Test(crowding, keys_that_a_kernel_refuses_are_run_again_once)
{
    need_device();
    subject s = {"iceberg", false, WS_BACKEND_CUDA, 1};
    key_set set = keys_with_low_hashes(&s, 12000);
    for (way how = BY_BATCH; how <= BY_FETCH; how++) {
        ws_table *table = open_limited(&s, set.count, set.count, WS_FLAG_GROW);
        add_all(table, set, how);
        EXPECT(info_of(table).seed != s.seed);
        expect_present(table, set);
        ws_close(table);
    }
    key_set_free(set);
}

TEST_EACH(crowding, a_table_shrinks_around_keys_with_neighbouring_hashes, ON_BEST_CPU)
{
    subject s = subject_of(t);
    key_set set = keys_with_low_hashes(&s, 2000);
    ws_table *table = open_subject(&s, 200 * set.count, 0);
    expect_inserts(table, set);
    EXPECT(ws_rehash(table, 0) == WS_OK && info_of(table).capacity == set.count);
    expect_present(table, set);
    key_set_free(set);
    ws_close(table);
}

TEST_EACH(crowding, a_cache_that_evicts_in_the_order_of_hashes_stays_small,
          ON_BEST_CPU | ONLY_BUILT_IN)
{
    enum { KEYS = 10000, AT_ONCE = 1000 };
    subject s = subject_of(t);
    ws_table *table = open_subject(&s, 1, WS_FLAG_GROW);
    for (uint64_t first = 0; first < (uint64_t)300 * AT_ONCE; first += AT_ONCE) {
        key_set set = key_set_make(s.seed, first, AT_ONCE);
        expect_inserts(table, set);
        for (uint64_t cursor = 0, size; (size = ws_size(table)) > KEYS;) {
            size_t count;
            must(ws_export_fast(table, &cursor, size - KEYS, set.keys, NULL, &count));
            must(ws_erase_batch(table, count, set.keys, NULL));
        }
        key_set_free(set);
    }
    expect_size(table, KEYS);
    cr_assert_leq(info_of(table).capacity, UINT64_C(5) * KEYS);
    ws_close(table);
}
