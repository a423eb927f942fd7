/* Users' kernels, joined to each design at run time. */
#include "support/images.h"
#include "support/support.h"

SCRATCH_SUITE(device_calls);

enum { KEYS = 16, TIMES = 10 };

static ws_kernel *test_kernel(ws_table *table, const char *name)
{
    return must_exist(ws_link(table, IMAGE(test_image), name));
}

/* Gives the word that the kernel counted in. */
static uint64_t run_counting(ws_table *table, const char *name)
{
    ws_view view;
    uint64_t n = (uint64_t)KEYS * TIMES, count,
             *counter = must_exist(ws_alloc(table, sizeof count, WS_MEMORY_DEVICE));
    must(ws_get_view(table, &view));
    must(ws_launch(test_kernel(table, name), n * view.tile, (void *[]){&view, &n, &counter}, NULL));
    must(ws_copy(table, &count, counter, sizeof count));
    ws_free(table, counter, WS_MEMORY_DEVICE);
    return count;
}

static void expect_own_merge_runs_once_a_call(subject s)
{
    ws_table *table = open_subject(&s, KEYS, 0);
    for (int by_tiles = 0; by_tiles < 2; by_tiles++) {
        EXPECT_EQ(run_counting(table, by_tiles ? "merge_by_tiles" : "merge_by_threads"),
                  KEYS * TIMES);
        for (uint64_t key = 0, value; key < KEYS; key++) {
            EXPECT_EQ(ws_query(table, key, &value), key < 8 ? WS_OK : WS_NOT_FOUND);
            EXPECT_EQ(value, key < 8 ? (key + 1) * 19683 : 0); /* 3^9 */
        }
        expect_size(table, 8);
        must(ws_clear(table));
    }
    ws_close(table);
}

static void expect_pointers_only_if_stable_and_insert_only(subject s)
{
    for (uint32_t flags = 0; flags <= WS_FLAG_INSERT_ONLY; flags++) {
        ws_table *table = open_subject(&s, KEYS, flags);
        bool has_pointers = flags && (info_of(table).capabilities & WS_CAN_STABLE);
        EXPECT_EQ(run_counting(table, "add_through_pointers"), has_pointers ? 0 : KEYS * TIMES);
        for (uint64_t key = 0, value; key < KEYS; key++)
            EXPECT(ws_query(table, key, &value) == WS_OK && value == (has_pointers ? TIMES : 0));
        ws_close(table);
    }
}

/* Together, since a link takes seconds. */
TEST_EACH(device_calls, own_merges_and_value_pointers_work, ON_CUDA)
{
    expect_own_merge_runs_once_a_call(subject_of(t));
    expect_pointers_only_if_stable_and_insert_only(subject_of(t));
}

/* The simulator refuses a module that has a function or a call in it, so a run there also shows
 * that the link inlined everything. */
TEST_EACH(device_calls, the_example_runs_unchanged, ON_CUDA)
{
    need_device();
    expect_output(text("ws-first-kernel %s", t->design), "100 numbers end in 7\n");
}

static ws_table *open_on_device(void)
{
    need_device();
    return open_subject(&(subject){"p2", false, WS_BACKEND_CUDA, 1}, 10, 0);
}

Test(device_calls, links_are_cached)
{
    const gpusim_controls *simulator = need_simulator();
    ws_table *table = open_on_device();
    ws_kernel *first = test_kernel(table, "merge_by_tiles");
    uint64_t resources = simulator->state().resources;
    cr_assert_eq(test_kernel(table, "merge_by_tiles"), first);
    cr_assert_neq(ws_kernel_function(test_kernel(table, "merge_by_threads")),
                  ws_kernel_function(first));
    EXPECT_EQ(simulator->state().resources, resources);
    ws_close(table);
}

#if HAS_KERNELS
Test(device_calls, bad_links_name_their_cause)
{

    ws_table *table = open_on_device(),
             *on_cpu = must_exist(ws_open("p2", &(ws_config){.backend = WS_BACKEND_CPU}));
    EXPECT_NULL(ws_link(on_cpu, IMAGE(test_image), "merge_by_tiles"), WS_ERR_UNSUPPORTED,
                "need a CUDA table");
    EXPECT_NULL(ws_link(table, "this is no fatbin at all", 24, "x"), WS_ERR_INVALID,
                "not a fatbin");
    EXPECT_NULL(ws_link(table, test_image, 100, "x"), WS_ERR_INVALID, "cut off");
    setenv("WARPSPEED_NVJITLINK", "/nowhere/libnvJitLink.so", 1);
    EXPECT_NULL(ws_link(table, IMAGE(test_image), "merge_by_tiles"), WS_ERR_DEVICE,
                "needs nvJitLink");
    unsetenv("WARPSPEED_NVJITLINK");
    EXPECT_NULL(ws_link(table, IMAGE(test_image), "nothing"), WS_ERR_INVALID,
                "no kernel \"nothing\"");
    EXPECT_NULL(ws_link(table, IMAGE(unresolved_image), "call_it"), WS_ERR_DEVICE,
                "defined_nowhere");
    ws_close(table);
    ws_close(on_cpu);
}
#endif

Test(device_calls, a_failed_launch_is_reported_and_leaks_nothing)
{
    const gpusim_controls *simulator = need_simulator();
    ws_table *table = open_on_device();
    uint64_t *words = must_exist(ws_alloc(table, 8, WS_MEMORY_DEVICE)), index = 1;
    must(ws_launch(test_kernel(table, "write_out_of_bounds"), 1, (void *[]){&words, &index}, NULL));
    EXPECT_ERROR(ws_wait(table, NULL), WS_ERR_DEVICE, "out-of-bounds");
    EXPECT_EQ(ws_query(table, 1, NULL), WS_ERR_DEVICE);
    ws_free(table, words, WS_MEMORY_DEVICE);
    ws_close(table);
    EXPECT_EQ(simulator->state().resources, 0);
}
