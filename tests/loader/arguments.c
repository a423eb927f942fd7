/* Bad input to the API gets an error that names the cause. */
#include <math.h>
#include <sched.h>

#include "support/support.h"

TestSuite(arguments, .timeout = 300);

static ws_table *open_on_cpu(ws_config config)
{
    config.backend = config.backend ? config.backend : WS_BACKEND_CPU;
    return ws_open("p2", &config);
}

Test(arguments, unknown_design_lists_the_known)
{
    EXPECT_NULL(ws_open("iceburg", NULL), WS_ERR_PLUGIN, "no design \"iceburg\" in ");
    EXPECT_TEXT(ws_last_error(), "there are: chaining, cuckoo, double, double_meta");
}

Test(arguments, design_name_is_never_a_path)
{
    const char *names[] = {text("%s/lib/warpspeed/ws_p2.so", BUILD_DIR), "../warpspeed/ws_p2",
                           "ws_p2.so", "./p2", ""};
    for (size_t i = 0; i < sizeof names / sizeof *names; i++)
        EXPECT_NULL(ws_open(names[i], NULL), WS_ERR_PLUGIN, "no design");
}

Test(arguments, impossible_config_is_refused)
{
    EXPECT_NULL(open_on_cpu((ws_config){.capacity = UINT64_MAX}), WS_ERR_INVALID,
                "the limit is 2^44");
    EXPECT_NULL(open_on_cpu((ws_config){.capacity = WS_MAX_CAPACITY}), WS_ERR_MEMORY,
                "out of memory");
    EXPECT_NULL(open_on_cpu((ws_config){.load_factor = 1e-300}), WS_ERR_INVALID, "2^46 slots");
    EXPECT_NULL(open_on_cpu((ws_config){.load_factor = 1.5}), WS_ERR_INVALID, "load_factor is 1.5");
    EXPECT_NULL(open_on_cpu((ws_config){.load_factor = -1}), WS_ERR_INVALID, "load_factor is -1");
    EXPECT_NULL(open_on_cpu((ws_config){.load_factor = NAN}), WS_ERR_INVALID, "load_factor is nan");
    EXPECT_NULL(open_on_cpu((ws_config){.backend = (ws_backend)3}), WS_ERR_INVALID, "backend 3");
    EXPECT_NULL(open_on_cpu((ws_config){.flags = 64}), WS_ERR_INVALID, "flags 0x40");
    EXPECT_NULL(open_on_cpu((ws_config){.threads = 5000}), WS_ERR_INVALID, "the limit is 1024");
    EXPECT_NULL(open_on_cpu((ws_config){.device = -1}), WS_ERR_INVALID, "device is -1");
    EXPECT_NULL(open_on_cpu((ws_config){.size = 8}), WS_ERR_INVALID, "ws_config.size is 8");
}

Test(arguments, newer_config_opens_unless_it_sets_a_new_field)
{
    struct {
        ws_config known;
        uint64_t newer;
    } config = {{.size = sizeof config, .capacity = 5}, 0};
    ws_close(must_exist(ws_open("p2", &config.known)));
    config.newer = 1;
    EXPECT_NULL(ws_open("p2", &config.known), WS_ERR_UNSUPPORTED, "newer than this library");
}

Test(arguments, defaults_apply_and_seeds_differ)
{
    ws_table *a = must_exist(ws_open(NULL, NULL)), *b = must_exist(ws_open(NULL, NULL));
    ws_info info = info_of(a);
    EXPECT_EQ(info.capacity, 1 << 20);
    cr_assert_float_eq((double)info.capacity / (double)info.slots, 0.85, 0.001);
    cr_assert_neq(info.seed, info_of(b).seed);
    ws_close(a);
    ws_close(b);
}

Test(arguments, default_threads_are_the_cpus_allowed)
{
    cpu_set_t allowed;
    cr_assert_eq(sched_getaffinity(0, sizeof allowed, &allowed), 0);
    for (size_t cpu = 0; CPU_COUNT(&allowed) > 0; cpu++) {
        cr_assert_eq(sched_setaffinity(0, sizeof allowed, &allowed), 0);
        ws_table *table = must_exist(open_on_cpu((ws_config){.capacity = 1}));
        EXPECT_EQ(ws_cpu_count(), CPU_COUNT(&allowed));
        EXPECT_EQ(info_of(table).threads, CPU_COUNT(&allowed));
        ws_close(table);
        CPU_CLR(cpu, &allowed);
    }
}

TEST_EACH(arguments, capacity_fits_at_a_load_factor_of_1, ON_BEST_CPU)
{
    key_set set = key_set_make(1, 0, 100000);
    ws_table *table = must_exist(
        ws_open(t->design,
                &(ws_config){.capacity = set.count, .load_factor = 1, .backend = WS_BACKEND_CPU}));
    expect_inserts(table, set);
    key_set_free(set);
    ws_close(table);
}

Test(arguments, null_table_is_an_error_everywhere)
{
    uint64_t word = 0, *pointer;
    size_t count;
    ws_info info = WS_INFO_INIT;
    const ws_status statuses[] = {ws_upsert(NULL, 1, 1, WS_MERGE_ADD),
                                  ws_query(NULL, 1, &word),
                                  ws_erase(NULL, 1),
                                  ws_upsert_with(NULL, 1, NULL, NULL),
                                  ws_value_pointer(NULL, 1, &pointer),
                                  ws_upsert_batch(NULL, 1, &word, &word, WS_MERGE_ADD, NULL),
                                  ws_query_batch(NULL, 1, &word, &word, NULL),
                                  ws_erase_batch(NULL, 1, &word, NULL),
                                  ws_submit(NULL, &(ws_batch){0}),
                                  ws_export(NULL, &word, 1, NULL, NULL, &count),
                                  ws_clear(NULL),
                                  ws_reserve(NULL, 1),
                                  ws_save(NULL, "x"),
                                  ws_get_info(NULL, &info),
                                  ws_observe(NULL, NULL, NULL),
                                  ws_copy(NULL, &word, &word, 8),
                                  ws_wait(NULL, NULL)};
    for (size_t i = 0; i < sizeof statuses / sizeof *statuses; i++)
        EXPECT_EQ(statuses[i], WS_ERR_INVALID);
    EXPECT_ERROR(ws_size(NULL), 0, "ws_size: the table is NULL");
    EXPECT_ERROR(ws_bucket_count(NULL), 0, "the table is NULL");
    EXPECT_NULL(ws_alloc(NULL, 8, WS_MEMORY_DEVICE), WS_ERR_INVALID, "the table is NULL");
    ws_close(NULL);
}

static ws_action answer_nonsense(void *context, uint64_t key, uint64_t *value, bool found)
{
    *value = key + found + (context != NULL);
    return (ws_action)3;
}

TEST_EACH(arguments, bad_calls_change_nothing, ON_BEST_CPU | ON_CUDA)
{
    subject s = subject_of(t);
    ws_table *table = open_subject(&s, 10, 0);
    uint64_t keys[2] = {1, 2};
    uint8_t ops[2] = {255, WS_OP_QUERY};
    int8_t results[2];
    int32_t status = WS_OK;
    size_t count;
    EXPECT_ERROR(ws_upsert(table, 1, 1, (ws_merge)12), WS_ERR_INVALID, "merge 12");
    EXPECT_ERROR(ws_upsert_batch(table, 1, NULL, keys, WS_MERGE_ADD, NULL), WS_ERR_INVALID,
                 "keys are NULL");
    EXPECT_ERROR(ws_upsert_batch(table, 1, keys, NULL, WS_MERGE_ADD, NULL), WS_ERR_INVALID,
                 "values are NULL");
    EXPECT_ERROR(ws_query_batch(table, SIZE_MAX, keys, NULL, NULL), WS_ERR_INVALID,
                 "larger than any memory");
    EXPECT_ERROR(ws_submit(table, NULL), WS_ERR_INVALID, "the batch is NULL");
    EXPECT_ERROR(
        ws_submit(table,
                  &(ws_batch){
                      .count = 2, .ops = ops, .keys = keys, .results = results, .status = &status}),
        WS_ERR_INVALID, "no ws_op");
    EXPECT(results[0] == WS_ERR_INVALID && results[1] == WS_NOT_FOUND && status == WS_ERR_INVALID);
    EXPECT_ERROR(ws_export(table, keys, 0, NULL, NULL, &count), WS_ERR_INVALID, "max is 0");
    EXPECT_ERROR(ws_observe(table, NULL, NULL), WS_ERR_UNSUPPORTED, "instrumented");
    if (s.backend == WS_BACKEND_CPU)
        EXPECT_ERROR(ws_upsert_with(table, 1, answer_nonsense, NULL), WS_ERR_INVALID,
                     "no ws_action");
    expect_size(table, 0);
    ws_close(table);
}

Test(arguments, unknown_instruction_set_is_refused)
{
    setenv("WARPSPEED_ISA", "mmx", 1);
    const char *all = isas[0];
    for (size_t i = 1; i < ISA_COUNT; i++)
        all = text("%s, %s", all, isas[i]);
    EXPECT_NULL(open_on_cpu((ws_config){0}), WS_ERR_INVALID, text("there are: %s", all));
}
