/* Users' kernels, joined to each design at run time. */
#include "cuda/driver_calls.h"
#include "support/images.h"

SCRATCH_SUITE(device_calls);

enum { KEYS = 16, TIMES = 10 };

static ws_kernel *test_kernel(ws_table *table, const char *name)
{
    ws_kernel *kernel = must_exist(ws_link(table, IMAGE(test_image), name));
    const gpusim_controls *simulator = find_simulator();
    if (simulator)
        EXPECT_EQ(simulator->calls_in(ws_kernel_function(kernel)), 0); /* all was inlined */
    return kernel;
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

static void expect_shared_memory_and_floats_work(subject s)
{
    ws_table *table = open_subject(&s, KEYS, 0);
    run_counting(table, "sum_lengths");
    for (uint64_t kind = 0, bits; kind < 4; kind++) {
        double sum;
        EXPECT_EQ(ws_query(table, kind, &bits), WS_OK);
        memcpy(&sum, &bits, sizeof sum);
        cr_assert_eq(sum, 2.5 * 39 * 40 / 2);
    }
    ws_close(table);
}

/* Rows of these widths begin at every place in a tile. */
static void expect_blocks_of_any_shape_work(subject s)
{
    static const unsigned shapes[][3] = {{16, 4, 1}, {1, 64, 1}, {3, 32, 1}, {5, 8, 4}};
    enter_primary_context();
    for (size_t i = 0; i < sizeof shapes / sizeof *shapes; i++) {
        const unsigned *shape = shapes[i];
        ws_table *table = open_subject(&s, 1000, 0);
        ws_view view;
        must(ws_get_view(table, &view));
        uint64_t tiles = 3 * shape[0] * shape[1] * shape[2] / view.tile, wrong;
        uint64_t *counter = must_exist(ws_alloc(table, sizeof wrong, WS_MEMORY_DEVICE));
        CU_OK(cuLaunchKernel, ws_kernel_function(test_kernel(table, "add_tile_indices")), 3, 1, 1,
              shape[0], shape[1], shape[2], 0, NULL, (void *[]){&view, &tiles, &counter}, NULL);
        must(ws_copy(table, &wrong, counter, sizeof wrong));
        EXPECT_EQ(wrong, 0);
        expect_size(table, tiles);
        ws_free(table, counter, WS_MEMORY_DEVICE);
        ws_close(table);
    }
}

/* Of the values 2, 4, ... 1024, which the key 0 gets. Gives the atomics of an upsert. */
static double expect_hot_keys_merge(subject s, ws_merge merge, bool by_tiles, uint64_t expected)
{
    const gpusim_controls *simulator = find_simulator();
    ws_table *table = open_subject(&s, KEYS, 0);
    ws_view view;
    must(ws_get_view(table, &view));
    uint64_t n = 1024, inserts, value = 0;
    uint64_t *counter = must_exist(ws_alloc(table, sizeof inserts, WS_MEMORY_DEVICE));
    if (simulator)
        simulator->take_counts();
    must(ws_launch(test_kernel(table, "merge_into_hot_keys"), n * (by_tiles ? view.tile : 1),
                   (void *[]){&view, &n, &counter, &merge, &by_tiles}, NULL));
    must(ws_copy(table, &inserts, counter, sizeof inserts));
    double atomics = simulator ? (double)simulator->take_counts().atomics / (double)n : 0;
    EXPECT(inserts == 2 && ws_query(table, 0, &value) == WS_OK);
    EXPECT_EQ(value, expected);
    ws_free(table, counter, WS_MEMORY_DEVICE);
    ws_close(table);
    return atomics;
}

static void expect_equal_keys_are_combined(subject s)
{
    for (int by_tiles = 0; by_tiles < 2; by_tiles++) {
        expect_hot_keys_merge(s, WS_MERGE_MIN, by_tiles, 2);
        expect_hot_keys_merge(s, WS_MERGE_MAX, by_tiles, 1024);
        expect_hot_keys_merge(s, WS_MERGE_MIN_I64, by_tiles, 2);
        expect_hot_keys_merge(s, WS_MERGE_MAX_F64, by_tiles, 1024);
        expect_hot_keys_merge(s, WS_MERGE_OR, by_tiles, 2046);
        /* Alone, each would take a lock and give it back. */
        cr_assert_lt(expect_hot_keys_merge(s, WS_MERGE_ADD, by_tiles, UINT64_C(512) * 513), 2);
    }
}

/* What the rows of one key found must be what they would in some order of them. */
static void expect_fetches_take_turns(ws_table *table, ws_merge merge, bool by_tiles)
{
    enum { ROWS = 300 };
    uint64_t n = ROWS, found[ROWS] = {0}, times[3][ROWS + 1] = {{0}};
    uint64_t *on_device = copy_to_table(table, found, sizeof found);
    ws_view view;
    must(ws_clear(table));
    must(ws_get_view(table, &view));
    must(ws_launch(test_kernel(table, "take_tickets"), n * (by_tiles ? view.tile : 1),
                   (void *[]){&view, &n, &on_device, &merge, &by_tiles}, NULL));
    must(ws_copy(table, found, on_device, sizeof found));
    for (size_t row = 0; row < ROWS; row++) {
        cr_assert_leq(found[row], ROWS);
        times[row % 3][found[row]]++;
    }
    for (uint64_t key = 0, last; key < 3; key++) {
        must(ws_query(table, key, &last));
        times[key][last]++;
        for (uint64_t value = 0; value <= ROWS; value++) {
            bool was_given = value == 0 || (value - 1) % 3 == key;
            EXPECT_EQ(times[key][value], merge == WS_MERGE_ADD       ? value <= ROWS / 3
                                         : merge == WS_MERGE_REPLACE ? was_given
                                         : value == last             ? ROWS / 3
                                                                     : value == 0);
        }
    }
    ws_free(table, on_device, WS_MEMORY_DEVICE);
}

static void expect_fetching_upserts_work(subject s, uint32_t flags)
{
    ws_table *table = open_subject(&s, KEYS, flags);
    for (int way = 0; way < 6; way++)
        expect_fetches_take_turns(table, (ws_merge)(way / 2), way % 2);
    ws_close(table);
}

/* Together, since a link takes seconds. */
TEST_EACH(device_calls, users_kernels_work, ON_CUDA)
{
    expect_own_merge_runs_once_a_call(subject_of(t));
    expect_pointers_only_if_stable_and_insert_only(subject_of(t));
    expect_shared_memory_and_floats_work(subject_of(t));
    expect_blocks_of_any_shape_work(subject_of(t));
    expect_equal_keys_are_combined(subject_of(t));
    expect_fetching_upserts_work(subject_of(t), 0);
    expect_fetching_upserts_work(subject_of(t), WS_FLAG_INSERT_ONLY);
}

Test(device_calls, relaxed_fetching_upserts_work)
{
    need_device();
    subject s = {"double_meta", false, WS_BACKEND_CUDA, 1};
    expect_fetching_upserts_work(s, WS_FLAG_RELAXED);
    expect_fetching_upserts_work(s, WS_FLAG_RELAXED | WS_FLAG_INSERT_ONLY);
}

/* This one links machine code first, as on a GPU. */
TEST_EACH(device_calls, the_example_runs_unchanged, ON_CUDA)
{
    need_device();
    expect_output(text("CUDA_FORCE_PTX_JIT= ws-first-kernel %s", t->design),
                  "100 numbers end in 7\n");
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

Test(device_calls, bad_links_name_their_cause)
{
    unsetenv("CUDA_FORCE_PTX_JIT");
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
    EXPECT_NULL(ws_link(table, IMAGE(test_image), ""), WS_ERR_INVALID, "needs the name of one");
    EXPECT_NULL(ws_link(table, IMAGE(test_image), "nothing"), WS_ERR_INVALID,
                "no kernel \"nothing\"");
    EXPECT_NULL(ws_link(table, IMAGE(unresolved_image), "call_it"), WS_ERR_DEVICE,
                "defined_nowhere");
    setenv("CUDA_FORCE_PTX_JIT", "1", 1);
    EXPECT_NULL(ws_link(table, IMAGE(unresolved_image), "call_it"), WS_ERR_DEVICE,
                "defined_nowhere");
    ws_close(table);
    ws_close(on_cpu);
}

Test(device_calls, a_failed_launch_is_reported_and_leaks_nothing)
{
    const gpusim_controls *simulator = need_simulator();
    ws_close(open_on_device());
    EXPECT_EQ(simulator->state().resources, 1); /* the design's module, which is kept */
    ws_table *table = open_on_device();
    uint64_t *words = must_exist(ws_alloc(table, 8, WS_MEMORY_DEVICE)), index = 1;
    must(ws_launch(test_kernel(table, "write_out_of_bounds"), 1, (void *[]){&words, &index}, NULL));
    EXPECT_ERROR(ws_wait(table, NULL), WS_ERR_DEVICE, "out-of-bounds");
    EXPECT_EQ(ws_query(table, 1, NULL), WS_ERR_DEVICE);
    ws_free(table, words, WS_MEMORY_DEVICE);
    ws_close(table);
    EXPECT_EQ(simulator->state().resources, 1);
}
