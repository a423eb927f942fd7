/* What the library keeps on a device from one table and call to the next. */
#include "cuda/driver_calls.h"
#include "index/resumed_work.h"

SCRATCH_SUITE(cuda_keeping);

static const subject on_device = {"double_meta", false, WS_BACKEND_CUDA, 1};

static void group_some_rows(void)
{
    resumed_work work;
    begin_work(&work, NULL, WS_BACKEND_CUDA, 400);
    must(resume_grouping(&work));
    expect_right_totals(&work);
    end_work(&work);
}

Test(cuda_keeping, a_second_table_makes_nothing_again_until_a_trim)
{
    const gpusim_controls *simulator = need_simulator();
    group_some_rows();
    gpusim_state first = simulator->state();
    EXPECT(first.module_loads == 2 && first.pinnings == 1 && first.idle_pool_bytes > 0);
    group_some_rows();
    gpusim_state second = simulator->state();
    EXPECT(second.module_loads == 2 && second.pinnings == 1 && second.resources == first.resources);
    ws_trim();
    EXPECT(simulator->state().resources == 0 && simulator->state().idle_pool_bytes == 0);
    group_some_rows();
    EXPECT_EQ(simulator->state().module_loads, 4);
}

Test(cuda_keeping, a_trim_leaves_open_tables_working)
{
    ws_trim(); /* before CUDA has started */
    need_device();
    key_set set = key_set_make(1, 0, 400);
    ws_table *table = open_subject(&on_device, set.count, WS_FLAG_OWN_WORK);
    expect_inserts(table, set);
    ws_trim();
    expect_present(table, set);
    ws_close(table);
    key_set_free(set);
}

Test(cuda_keeping, idle_streams_and_memory_are_bounded)
{
    enum { TABLES = 40, MIB = 1 << 20 };
    const gpusim_controls *simulator = need_simulator();
    ws_table *tables[TABLES];
    void *blocks[6];
    for (int i = 0; i < TABLES; i++)
        tables[i] = open_subject(&on_device, 1, WS_FLAG_OWN_WORK);
    ws_set_stream(CU_STREAM_PER_THREAD);
    for (int i = 0; i < 6; i++)
        blocks[i] = must_exist(ws_alloc(tables[0], (size_t)60 * MIB, WS_MEMORY_DEVICE));
    for (int i = 0; i < 6; i++)
        ws_free(tables[0], blocks[i], WS_MEMORY_DEVICE);
    must(ws_wait(tables[0], ws_set_stream(NULL)));
    uint64_t idle = simulator->state().idle_pool_bytes;
    cr_assert(idle > 0 && idle <= (uint64_t)256 * MIB, "%llu", (unsigned long long)idle);
    for (int i = 0; i < TABLES; i++)
        ws_close(tables[i]);
    EXPECT_EQ(simulator->state().resources, 16 + 1); /* streams, and the design's module */
}

Test(cuda_keeping, nothing_stale_is_used_after_a_reset_of_the_device)
{
    need_simulator();
    for (int i = 0; i < 2; i++) {
        group_some_rows();
        CU_OK(cuDevicePrimaryCtxReset, 0);
    }
    ws_trim();
    group_some_rows();
}

Test(cuda_keeping, a_device_with_no_pools_works_too)
{
    setenv("GPUSIM_POOLS", "0", 1);
    const gpusim_controls *simulator = need_simulator();
    key_set set = key_set_make(1, 0, 400);
    ws_table *table = open_subject(&on_device, 1, WS_FLAG_OWN_WORK | WS_FLAG_GROW);
    expect_inserts(table, set);
    expect_size(table, set.count);
    ws_close(table);
    key_set_free(set);
    group_some_rows();
    EXPECT_EQ(simulator->state().idle_pool_bytes, 0);
    ws_trim();
    EXPECT_EQ(simulator->state().resources, 0);
}
