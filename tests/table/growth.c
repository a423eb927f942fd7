/* Growth's limits and settings. The conformance suite has what it does to keys. */
#include "support/support.h"

SCRATCH_SUITE(growth);

static ws_config limited(uint64_t capacity, uint64_t max_capacity)
{
    return (ws_config){.size = sizeof(ws_config),
                       .flags = WS_FLAG_GROW,
                       .capacity = capacity,
                       .backend = WS_BACKEND_CPU,
                       .max_capacity = max_capacity};
}

Test(growth, the_limit_is_checked_at_opening)
{
    ws_config config = limited(11, 10);
    EXPECT_NULL(ws_open(NULL, &config), WS_ERR_INVALID, "more than max_capacity");
    config = limited(0, 10);
    config.size = 0;
    ws_table *table = must_exist(ws_open(NULL, &config));
    EXPECT(info_of(table).capacity == 10 && info_of(table).max_capacity == 10);
    EXPECT_ERROR(ws_rehash(table, 11), WS_ERR_FULL, "max_capacity of 10");
    EXPECT_ERROR(ws_rehash(NULL, 1), WS_ERR_INVALID, "the table is NULL");
    ws_close(table);
}

Test(growth, the_limit_binds_a_fixed_table_that_holds_more_than_its_capacity)
{
    ws_config config = limited(100, 100);
    config.flags = 0;
    ws_table *table = must_exist(ws_open(NULL, &config));
    key_set set = key_set_make(1, 0, 101);
    expect_inserts(table, set);
    EXPECT_ERROR(ws_rehash(table, 0), WS_ERR_FULL, "101 keys are more than");
    expect_present(table, set);
    expect_erases(table, key_set_part(set, 0, 1));
    EXPECT(ws_rehash(table, 0) == WS_OK && info_of(table).capacity == 100);
    key_set_free(set);
    ws_close(table);
}

Test(growth, reserving_in_small_steps_moves_each_pair_a_few_times)
{
    enum { LIMIT = 100000 };
    for (uint32_t flags = 0; flags <= WS_FLAG_GROW; flags += WS_FLAG_GROW) {
        ws_config config = limited(1000, LIMIT);
        config.flags = flags;
        ws_table *table = must_exist(ws_open(NULL, &config));
        EXPECT(ws_reserve(table, 1001) == WS_OK && info_of(table).capacity == 1001);
        uint64_t moved = 0;
        for (uint64_t wanted = 1010; wanted <= LIMIT; wanted += 10) {
            uint64_t before = info_of(table).capacity;
            must(ws_reserve(table, wanted));
            uint64_t after = info_of(table).capacity;
            EXPECT(after >= wanted && after <= wanted * 3 / 2 && after <= LIMIT);
            moved += after == before ? 0 : before;
        }
        cr_assert_leq(moved, UINT64_C(3) * LIMIT);
        ws_close(table);
    }
}

Test(growth, a_released_config_has_no_limit_to_read)
{
    ws_config config = limited(11, 10);
    config.size = offsetof(ws_config, max_capacity);
    ws_table *table = must_exist(ws_open(NULL, &config));
    EXPECT_EQ(info_of(table).max_capacity, 0);
    EXPECT_ERROR(ws_rehash(table, UINT64_MAX), WS_ERR_INVALID, "the limit is 2^44");
    ws_close(table);
}

TEST_EACH(growth, a_loaded_snapshot_grows, ON_BEST_CPU | ON_CUDA)
{
    subject s = subject_of(t);
    key_set set = key_set_make(1, 0, 900), saved = key_set_part(set, 0, 200);
    ws_table *table = open_subject(&s, 1, WS_FLAG_GROW);
    expect_inserts(table, saved);
    must(ws_save(table, "grown.ws"));
    ws_close(table);
    ws_config config = limited(0, saved.count - 1);
    config.backend = s.backend;
    EXPECT_NULL(ws_load("grown.ws", s.design, &config), WS_ERR_FULL, "200 keys are more than");
    config.max_capacity = 0;
    table = must_exist(ws_load("grown.ws", s.design, &config));
    expect_inserts(table, key_set_part(set, saved.count, set.count - saved.count));
    expect_present(table, set);
    key_set_free(set);
    ws_close(table);
}

Test(growth, the_registry_can_ask_for_it)
{
    static const char *const spellings[] = {"false", "TRUE", "No", "yes", "off", "on", "0", "1"};
    key_set set = key_set_make(1, 0, 3001);
    setenv("WARPSPEED_PLUGIN_PATH", ".", 1);
    for (size_t i = 0; i < sizeof spellings / sizeof *spellings; i++) {
        write_text("mine.ini", text("[mine]\nlibrary = %s/lib/warpspeed/ws_p2.so\nbackend = cpu\n"
                                    "capacity = 10\ngrow = %s\nmax_capacity = 3000\n",
                                    BUILD_DIR, spellings[i]));
        ws_table *table = must_exist(ws_open("mine", &(ws_config){.flags = WS_FLAG_INSERT_ONLY}));
        EXPECT_EQ(info_of(table).flags, WS_FLAG_INSERT_ONLY | (i % 2 ? WS_FLAG_GROW : 0));
        EXPECT_ERROR(upsert_set(table, set), WS_ERR_FULL, i % 2 ? "of 3000" : "sized for 10");
        ws_close(table);
    }
    key_set_free(set);
}

/* A worker may be the one to find the cause, which the caller must still hear. */
Test(growth, a_large_batch_reports_each_key_and_the_cause)
{
    key_set set = key_set_make(1, 0, 200000);
    uint8_t *ops = memset(allocate(set.count, 1), WS_OP_UPSERT, set.count);
    ws_config config = limited(1, 150000);
    config.threads = 4;
    ws_table *table = must_exist(ws_open(NULL, &config));
    int32_t worst = WS_OK;
    ws_batch batch = {.count = set.count,
                      .ops = ops,
                      .keys = set.keys,
                      .values = set.values,
                      .results = set.results,
                      .status = &worst};
    ops[set.count - 1] = UINT8_MAX;
    EXPECT_ERROR(ws_submit(table, &batch), WS_ERR_FULL, "max_capacity of 150000");
    EXPECT(worst == WS_ERR_INVALID && set.results[set.count - 1] == WS_ERR_INVALID);
    EXPECT_EQ(count_results(set, WS_INSERTED), 150000);
    EXPECT_EQ(count_results(set, WS_ERR_FULL), 49999);
    expect_size(table, 150000);
    free(ops);
    key_set_free(set);
    ws_close(table);
}

static ws_action store_one(void *calls, uint64_t key, uint64_t *value, bool found)
{
    ++*(uint64_t *)calls;
    *value = value_for(key);
    return found ? WS_ACTION_KEEP : WS_ACTION_STORE;
}

/* The plugin has room for only a fifth of the keys that it plans for. */
Test(growth, a_key_that_the_plugin_refuses_makes_the_table_grow)
{
    subject s = {BUILD_DIR "/tests/broken.so", true, WS_BACKEND_CPU, 1};
    key_set set = key_set_make(1, 0, 3000);
    uint64_t calls = 0;
    setenv("FAULT", "small", 1);
    ws_table *table = open_subject(&s, 1000, WS_FLAG_GROW);
    for (size_t i = 0; i < 500; i++)
        EXPECT_EQ(ws_upsert_with(table, set.keys[i], store_one, &calls), WS_INSERTED);
    EXPECT(calls == 500 && info_of(table).capacity > 1000);
    expect_inserts(table, key_set_part(set, 500, set.count - 500));
    expect_present(table, set);
    expect_size(table, set.count);
    key_set_free(set);
    ws_close(table);
}
