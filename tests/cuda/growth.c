/* Growth between kernels. */
#include "cuda/driver_calls.h"
#include "support/images.h"

TestSuite(cuda_growth, .timeout = 300);

static const subject on_device = {"double_meta", false, WS_BACKEND_CUDA, 1};

static ws_batch device_upserts(ws_table *table, key_set set, CUstream stream)
{
    return (ws_batch){.op = WS_OP_UPSERT,
                      .count = set.count,
                      .keys = copy_to_table(table, set.keys, set.count * sizeof(uint64_t)),
                      .values = copy_to_table(table, set.values, set.count * sizeof(uint64_t)),
                      .results = must_exist(ws_alloc(table, set.count, WS_MEMORY_DEVICE)),
                      .status = must_exist(ws_alloc(table, sizeof(int32_t), WS_MEMORY_DEVICE)),
                      .stream = stream};
}

/* Copies its results into the set, frees it, and gives its status. */
static int32_t finish(ws_table *table, ws_batch batch, key_set set)
{
    const void *arrays[] = {batch.keys, batch.values, batch.results, batch.status};
    int32_t worst;
    must(ws_wait(table, batch.stream));
    must(ws_copy(table, set.results, batch.results, set.count));
    must(ws_copy(table, &worst, batch.status, sizeof worst));
    for (size_t i = 0; i < sizeof arrays / sizeof *arrays; i++)
        ws_free(table, (void *)arrays[i], WS_MEMORY_DEVICE);
    return worst;
}

Test(cuda_growth, submit_waits_only_when_room_may_be_short)
{
    enum { BATCHES = 4, KEYS = 100 };
    const gpusim_controls *simulator = need_simulator();
    enter_primary_context();
    key_set set = key_set_make(1, 0, (size_t)BATCHES * KEYS);
    ws_table *table = open_subject(&on_device, (uint64_t)(BATCHES - 1) * KEYS, WS_FLAG_GROW);
    ws_batch batches[BATCHES];
    for (size_t i = 0; i < BATCHES; i++) {
        CUstream stream;
        CU_OK(cuStreamCreate, &stream, CU_STREAM_NON_BLOCKING);
        batches[i] = device_upserts(table, key_set_part(set, i * KEYS, KEYS), stream);
    }
    for (size_t i = 0; i < BATCHES; i++) {
        must(ws_submit(table, &batches[i]));
        EXPECT_EQ(simulator->state().pending, i + 1 < BATCHES ? i + 1 : 1);
    }
    for (size_t i = 0; i < BATCHES; i++)
        EXPECT_EQ(finish(table, batches[i], key_set_part(set, i * KEYS, KEYS)), WS_OK);
    EXPECT_EQ(count_results(set, WS_INSERTED), set.count);
    expect_present(table, set);
    key_set_free(set);
    ws_close(table);
}

static void expect_refusal_on_device(ws_table *table, ws_status status, const char *cause)
{
    key_set set = key_set_make(1, 0, 1000);
    ws_batch batch = device_upserts(table, set, NULL);
    EXPECT_ERROR(ws_submit(table, &batch), status, cause);
    EXPECT_EQ(finish(table, batch, set), status);
    EXPECT_EQ(count_results(set, WS_INSERTED), 300);
    EXPECT_EQ(count_results(set, status), 700);
    EXPECT_EQ(upsert_set(table, key_set_part(set, 0, 300)), WS_OK);
    expect_present(table, key_set_part(set, 0, 300));
    expect_size(table, 300);
    key_set_free(set);
    ws_close(table);
}

Test(cuda_growth, the_limit_is_reported_in_device_memory_too)
{
    need_device();
    expect_refusal_on_device(open_limited(&on_device, 1, 300, WS_FLAG_GROW), WS_ERR_FULL,
                             "max_capacity of 300");
}

/* At this load a table of 300 keys takes 55 MB. */
Test(cuda_growth, a_table_that_fills_the_device_still_merges)
{
    setenv("GPUSIM_MEMORY", "100000000", 1);
    need_simulator();
    ws_config config = {
        .flags = WS_FLAG_GROW, .capacity = 300, .load_factor = 1e-4, .backend = WS_BACKEND_CUDA};
    ws_table *table = must_exist(ws_open(NULL, &config));
    key_set set = key_set_make(1, 0, 400), fitting = key_set_part(set, 0, 300);
    EXPECT_ERROR(upsert_set(table, set), WS_ERR_MEMORY, "cannot grow");
    EXPECT(count_results(fitting, WS_INSERTED) == 300 && count_results(set, WS_ERR_MEMORY) == 100);
    EXPECT_EQ(upsert_set(table, fitting), WS_OK);
    expect_present(table, fitting);
    EXPECT_EQ(ws_size(table), fitting.count);
    key_set_free(set);
    ws_close(table);
}

/* The kernel inserts 16 keys, and finds no pointer to any. */
Test(cuda_growth, keys_that_a_kernel_inserted_are_counted)
{
    need_device();
    ws_table *table = open_subject(&on_device, 20, WS_FLAG_GROW | WS_FLAG_INSERT_ONLY);
    ws_kernel *kernel = must_exist(ws_link(table, IMAGE(test_image), "add_through_pointers"));
    uint64_t tiles = 16, *nulls = must_exist(ws_alloc(table, sizeof *nulls, WS_MEMORY_SHARED));
    key_set set = key_set_make(1, 0, 10);
    ws_view view;
    must(ws_get_view(table, &view));
    must(ws_launch(kernel, tiles * view.tile, (void *[]){&view, &tiles, &nulls}, NULL));
    expect_inserts(table, set);
    EXPECT(*nulls == tiles && info_of(table).capacity == 40);
    expect_size(table, tiles + set.count);
    ws_free(table, nulls, WS_MEMORY_SHARED);
    key_set_free(set);
    ws_close(table);
}
