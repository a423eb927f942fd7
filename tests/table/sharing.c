/* Calls on a whole table, and the pool, with many threads. */
#include "support/support.h"

TestSuite(sharing, .timeout = 300);

TEST_EACH(sharing, each_pair_is_in_one_part_of_an_export, ON_BEST_CPU | ON_CUDA | ON_ANY_DESIGN)
{
    enum { PAGE = 37 };
    static const uint32_t cuts[] = {1, 7, 300};
    subject s = subject_of(t);
    key_set set = key_set_for(&s, 150);
    key_set_put(set, 0, 0);
    ws_table *table = open_subject(&s, set.count, 0);
    expect_inserts(table, set);
    uint64_t keys[PAGE], values[PAGE];
    size_t count;
    for (const uint32_t *parts = cuts; parts < cuts + (s.backend == WS_BACKEND_CUDA ? 2 : 3);
         parts++) {
        memset(set.results, 0, set.count);
        for (uint32_t part = 0; part < *parts; part++) {
            uint64_t cursor = 0;
            do {
                must(ws_export_part(table, part, *parts, &cursor, PAGE, keys, values, &count));
                for (size_t i = 0; i < count * set.count; i++)
                    if (keys[i / set.count] == set.keys[i % set.count] &&
                        values[i / set.count] == set.values[i % set.count])
                        set.results[i % set.count]++;
            } while (count > 0);
        }
        for (size_t i = 0; i < set.count; i++)
            EXPECT_EQ(set.results[i], 1);
    }
    count = 1;
    EXPECT_ERROR(ws_export_part(table, 3, 3, &(uint64_t){0}, PAGE, keys, values, &count),
                 WS_ERR_INVALID, "no part 3 of 3");
    EXPECT_EQ(count, 0);
    ws_close(table);
    key_set_free(set);
}

Test(sharing, a_long_copy_is_as_memmove)
{
    enum { BYTES = 9000001 };
    static const size_t shifts[] = {0, 1, 70000, BYTES - 1, BYTES};
    ws_table *table = must_exist(
        ws_open(NULL, &(ws_config){.capacity = 1, .backend = WS_BACKEND_CPU, .threads = 3}));
    unsigned char *ours = allocate(4, BYTES), *plain = ours + 2 * (size_t)BYTES;
    for (size_t round = 0; round < 2 * sizeof shifts / sizeof *shifts; round++) {
        size_t to = round % 2 * shifts[round / 2], from = shifts[round / 2] - to;
        size_t bytes = round % 4 < 2 ? BYTES : BYTES - 4000000;
        for (size_t i = 0; i < 2 * (size_t)BYTES; i += 61)
            ours[i] = plain[i] = (unsigned char)nth_key(round, i);
        must(ws_copy(table, ours + to, ours + from, bytes));
        memmove(plain + to, plain + from, bytes);
        EXPECT_EQ(memcmp(ours, plain, 2 * (size_t)BYTES), 0);
    }
    free(ours);
    ws_close(table);
}

Test(sharing, threads_clear_all_of_a_large_table)
{
    enum { KEYS = 200000 };
    ws_config config = {.capacity = 2500000, .backend = WS_BACKEND_CPU, .threads = 3};
    ws_table *table = must_exist(ws_open(NULL, &config));
    key_set keys = key_set_make(1, 0, KEYS);
    expect_inserts(table, keys);
    must(ws_clear(table));
    expect_size(table, 0);
    expect_absent(table, keys);
    key_set_free(keys);
    ws_close(table);
}

enum { CALLERS = 100, BATCH = 20000, BATCHES = 3 };

static uint64_t keys_to_add[BATCH];

static void add_batches(void *table, unsigned caller)
{
    (void)caller;
    ws_batch batch = {
        .op = WS_OP_UPSERT, .merge = WS_MERGE_ADD, .count = BATCH, .keys = keys_to_add, .value = 1};
    for (int i = 0; i < BATCHES; i++)
        must(ws_submit(table, &batch));
}

Test(sharing, more_callers_than_the_pool_has_offers_lose_no_add)
{
    ws_table *table = must_exist(
        ws_open(NULL, &(ws_config){.capacity = BATCH, .backend = WS_BACKEND_CPU, .threads = 5}));
    for (size_t i = 0; i < BATCH; i++)
        keys_to_add[i] = i;
    run_on_threads(CALLERS, add_batches, table);
    must(ws_query_batch(table, BATCH, keys_to_add, keys_to_add, NULL));
    for (size_t i = 0; i < BATCH; i++)
        EXPECT_EQ(keys_to_add[i], CALLERS * BATCHES);
    ws_close(table);
}
