/* The CUDA back end: its errors, its transfers and its streams. */
#include "cuda/driver_calls.h"

SCRATCH_SUITE(cuda_backend);

static const subject on_device = {"double_meta", false, WS_BACKEND_CUDA, 1};

static void expect_fallback(const char *variable, const char *value, ws_status status,
                            const char *cause)
{
    setenv(variable, value, 1);
    EXPECT_NULL(ws_open("p2", &(ws_config){.backend = WS_BACKEND_CUDA}), status, cause);
    ws_table *table = must_exist(ws_open("p2", NULL));
    EXPECT_EQ(info_of(table).backend, WS_BACKEND_CPU);
    EXPECT_TEXT(info_of(table).fallback, cause);
    EXPECT_EQ(ws_upsert(table, 1, 1, WS_MERGE_ADD), WS_INSERTED);
    ws_close(table);
    unsetenv(variable);
}

Test(cuda_backend, cuda_refuses_and_auto_falls_back)
{
    const gpusim_controls *simulator = find_simulator();
    if (!simulator)
        cr_skip_test("this is a real driver");
    expect_fallback("GPUSIM_DRIVER_VERSION", "11080", WS_ERR_DEVICE, "too old: it runs CUDA 11.8");
    expect_fallback("GPUSIM_DEVICES", "0", WS_ERR_DEVICE, "no CUDA device");
    expect_fallback("GPUSIM_ARCHITECTURE", "70", WS_ERR_UNSUPPORTED, "need sm_75");
    expect_fallback("GPUSIM_MEMORY", "1000000", WS_ERR_MEMORY, "no device memory");
    EXPECT_NULL(ws_open("p2", &(ws_config){.backend = WS_BACKEND_CUDA, .device = 1}), WS_ERR_DEVICE,
                "no CUDA device 1");
    ws_trim();
    EXPECT_EQ(simulator->state().resources, 0);
    ws_table *table = must_exist(ws_open("p2", &(ws_config){.capacity = 1}));
    EXPECT(info_of(table).backend == WS_BACKEND_CUDA && !info_of(table).fallback);
    ws_close(table);
}

Test(cuda_backend, no_driver_is_a_clear_error)
{
    write_text("libcuda.so.1", "hides any real driver");
    expect_refusal("LD_LIBRARY_PATH=$PWD ws-first-kernel", "no CUDA driver");
    expect_output("LD_LIBRARY_PATH=$PWD ws-first", "5 came up 3 times; 6 keys are left\n");
}

Test(cuda_backend, host_batches_move_in_bounded_chunks)
{
    const gpusim_controls *simulator = need_simulator();
    key_set set = key_set_make(1, 0, 270000);
    ws_table *table = open_subject(&on_device, 1000, 0);
    for (size_t i = 0; i < 1000; i++) {
        key_set_put(set, i * 270, i);
        expect_inserts(table, key_set_part(set, i * 270, 1));
    }
    uint64_t idle = simulator->state().idle_pool_bytes, pinnings = simulator->state().pinnings;
    simulator->take_counts();
    must(ws_query_batch(table, set.count, set.keys, set.answers, set.results));
    for (size_t i = 0; i < set.count; i++)
        EXPECT(i % 270 ? set.results[i] == WS_NOT_FOUND : set.answers[i] == set.values[i]);
    EXPECT_EQ(simulator->take_counts().launches, 3);
    EXPECT_EQ(simulator->state().pinnings, pinnings);
    /* Two chunks of 131,072 operations, each of 26 bytes, took turns on the device. */
    EXPECT_EQ((simulator->state().idle_pool_bytes - idle) / 131072 / 26, 2);
    key_set_free(set);
    ws_close(table);
}

Test(cuda_backend, each_array_may_be_on_either_side)
{
    need_device();
    key_set set = key_set_make(1, 0, 100);
    ws_table *table = open_subject(&on_device, set.count, 0);
    uint64_t *keys = copy_to_table(table, set.keys, 800),
             *words = copy_to_table(table, set.values, 800);
    must(ws_upsert_batch(table, 50, keys, set.values, WS_MERGE_ADD, NULL));
    must(ws_upsert_batch(table, 50, set.keys + 50, words + 50, WS_MERGE_ADD, NULL));
    expect_present(table, set);
    must(ws_query_batch(table, 100, keys, keys, NULL));
    must(ws_copy(table, set.answers, keys, 800));
    cr_assert_arr_eq(set.answers, set.values, 800);

    uint64_t cursor = 0;
    size_t count;
    must(ws_export(table, &cursor, 100, keys, set.values, &count));
    must(ws_copy(table, set.keys, keys, 800));
    cr_assert_gt(count, 0);
    expect_present(table, key_set_part(set, 0, count));
    ws_free(table, keys, WS_MEMORY_DEVICE);
    ws_free(table, words, WS_MEMORY_DEVICE);
    key_set_free(set);
    ws_close(table);
}

Test(cuda_backend, submit_only_enqueues_on_the_callers_stream)
{
    const gpusim_controls *simulator = need_simulator();
    enter_primary_context();
    key_set set = key_set_make(1, 0, 1000);
    ws_table *table = open_subject(&on_device, 10, 0);
    uint64_t *keys = copy_to_table(table, set.keys, 8000);
    int32_t worst, *status = must_exist(ws_alloc(table, sizeof worst, WS_MEMORY_DEVICE));
    CUstream streams[2];
    for (int i = 0; i < 2; i++)
        CU_OK(cuStreamCreate, &streams[i], CU_STREAM_NON_BLOCKING);

    /* The batches overlap, and the second fills the table. */
    must(ws_upsert(table, set.keys[4], 0, WS_MERGE_ADD));
    gpusim_state before = simulator->state();
    for (int i = 0; i < 2; i++)
        must(ws_submit(table, &(ws_batch){.op = WS_OP_UPSERT,
                                          .merge = WS_MERGE_ADD,
                                          .count = i ? 1000 : 5,
                                          .keys = keys,
                                          .value = 1,
                                          .status = status,
                                          .stream = streams[i]}));
    gpusim_state after = simulator->state();
    EXPECT(after.pending == 2 && after.synchronisations == before.synchronisations &&
           after.allocations == before.allocations);

    must(ws_wait(table, streams[0]));
    EXPECT_EQ(simulator->state().pending, 1);
    must(ws_wait(table, streams[1]));
    must(ws_copy(table, &worst, status, sizeof worst));
    EXPECT_EQ(worst, WS_ERR_FULL);
    EXPECT(ws_query(table, set.keys[4], set.answers) == WS_OK && set.answers[0] == 2);
    key_set_free(set);
    ws_close(table);
}

Test(cuda_backend, simulated_time_is_never_shown)
{
    need_simulator();
    const outcome *ran =
        shell("warpspeed bench load aging scaling phased ycsb cache --backend cuda --design cuckoo "
              "--size 1000 --rounds 3 --csv - >all.csv && cut -d, -f3,6 all.csv | sort -u");
    cr_assert_str_eq(ran->output, "backend,metric\ncuda,hit_percent\ncuda,operations\n");
}

static gpusim_counts count_batch(ws_table *table, ws_op op, uint64_t *words, size_t count)
{
    const gpusim_controls *simulator = need_simulator();
    simulator->take_counts();
    must(ws_submit(table, &(ws_batch){.op = op,
                                      .count = count,
                                      .keys = words,
                                      .values = words,
                                      .answers = words + count,
                                      .results = (int8_t *)(words + 2 * count)}));
    must(ws_wait(table, NULL));
    return simulator->take_counts();
}

/* Keys, values and results take 8, 8 and 1 bytes: 17/32 of a sector if they move coalesced. */
TEST_EACH(cuda_backend, kernels_are_lean, ON_CUDA | ONLY_BUILT_IN)
{
    enum { COUNT = 1 << 14 };
    subject s = subject_of(t);
    key_set set = key_set_make(1, 0, (size_t)3 * COUNT);
    ws_table *table = open_subject(&s, COUNT, 0);
    uint64_t *words = copy_to_table(table, set.keys, set.count * sizeof *words);
    ws_view view;
    must(ws_get_view(table, &view));
    need_simulator()->watch(view.memory, info_of(table).bytes);
    static const ws_op ops[] = {WS_OP_UPSERT, WS_OP_QUERY, WS_OP_ERASE};
    for (size_t i = 0; i < sizeof ops / sizeof *ops; i++) {
        gpusim_counts counts = count_batch(table, ops[i], words, COUNT);
        cr_assert_leq(counts.sectors - counts.watched_sectors, COUNT * 17 / 32);
        if (ops[i] == WS_OP_QUERY)
            EXPECT_EQ(counts.atomics, 0);
        else if (info_of(table).capabilities & WS_CAN_STABLE)
            cr_assert_leq((double)counts.atomics / COUNT, 3.5, "%s: %.2f", t->design,
                          (double)counts.atomics / COUNT);
    }
    ws_free(table, words, WS_MEMORY_DEVICE);
    key_set_free(set);
    ws_close(table);
}

static double atomics_of_hot_upserts(const target *t, uint32_t flags, ws_merge merge,
                                     uint64_t *value)
{
    enum { COUNT = 4096 };
    const gpusim_controls *simulator = need_simulator();
    subject s = subject_of(t);
    key_set set = key_set_make(1, 0, COUNT);
    for (size_t i = 0; i < COUNT; i++) {
        double number = (double)i;
        key_set_put(set, i, 7);
        set.values[i] = i;
        if (merge == WS_MERGE_ADD_F64)
            memcpy(&set.values[i], &number, sizeof number);
    }
    ws_table *table = open_subject(&s, 100, flags);
    simulator->take_counts();
    must(ws_upsert_batch(table, COUNT, set.keys, set.values, merge, set.results));
    double atomics = (double)simulator->take_counts().atomics / COUNT;
    int inserts = 0;
    for (size_t i = 0; i < COUNT; i++)
        inserts += set.results[i] == WS_INSERTED;
    EXPECT(inserts == 1 && ws_query(table, 7, value) == WS_OK);
    key_set_free(set);
    ws_close(table);
    return atomics;
}

TEST_EACH(cuda_backend, a_hot_key_costs_few_atomics,
          ON_CUDA | ONLY_BUILT_IN | AND_SPECIALISED(NEEDS_WIDE_VALUES))
{
    uint64_t value;
    double sum;
    for (uint32_t flags = 0; flags <= WS_FLAG_INSERT_ONLY; flags++) {
        double atomics = atomics_of_hot_upserts(t, flags, WS_MERGE_ADD, &value);
        cr_assert_leq(atomics, 0.25, "%s: %.3f", t->design, atomics);
        EXPECT_EQ(value, 4095 * 4096 / 2);
    }
    if (strcmp(t->design, "cuckoo") == 0) /* whose merges all take the lock */
        return;
    cr_assert_leq(atomics_of_hot_upserts(t, WS_FLAG_INSERT_ONLY, WS_MERGE_MAX, &value), 0.1);
    EXPECT_EQ(value, 4095);
    /* Doubles are added one by one, but with no retries once the key is there. */
    cr_assert_leq(atomics_of_hot_upserts(t, WS_FLAG_INSERT_ONLY, WS_MERGE_ADD_F64, &value), 1.5);
    memcpy(&sum, &value, sizeof sum);
    cr_assert_eq(sum, 4095.0 * 4096 / 2);
}

TEST_EACH(cuda_backend, kernels_fit_their_registers_with_no_spills,
          ON_CUDA | ONLY_BUILT_IN | ON_ANY_DESIGN)
{
    expect_output(text("for sm in 86 90; do '" PTXAS
                       "' -v -arch=sm_$sm \"$BUILD/plugins/ws_%s.ptx\" -o out.cubin; done 2>&1 |"
                       " awk '/spill/ && $1 + $5 + $9 == 0 { clean++ } /Used/ && $5 <= %d { "
                       "small++ } END { print clean, small }'",
                       t->design, is_general(limits_of_design(t->design)) ? 64 : 40),
                  "14 14\n");
}
