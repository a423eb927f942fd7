/* A CUDA table beside the application's own streams, captures and processes. */
#include <unistd.h>

#include "cuda/driver_calls.h"
#include "support/images.h"

enum { COUNT = 1000, BYTES = COUNT * sizeof(uint64_t) };

static const subject on_device = {"double_meta", false, WS_BACKEND_CUDA, 1};
static const gpusim_controls *simulator;
static key_set set;

static void start(void)
{
    enter_scratch();
    set = key_set_make(1, 0, COUNT);
}

static void finish(void)
{
    key_set_free(set);
    leave_scratch();
}

TestSuite(cuda_guest, .init = start, .fini = finish, .timeout = 300);

static CUstream new_stream(unsigned flags)
{
    CUstream stream;
    simulator = need_simulator();
    enter_primary_context();
    CU_OK(cuStreamCreate, &stream, flags);
    return stream;
}

static ws_batch adds_on(CUstream stream, const uint64_t *keys)
{
    return (ws_batch){.op = WS_OP_UPSERT,
                      .merge = WS_MERGE_ADD,
                      .count = COUNT,
                      .keys = keys,
                      .value = 1,
                      .stream = stream};
}

static void expect_every_value(ws_table *table, uint64_t value)
{
    must(ws_query_batch(table, COUNT, set.keys, set.answers, NULL));
    for (size_t i = 0; i < COUNT; i++)
        EXPECT_EQ(set.answers[i], value);
}

/* Everything but closing, on work that is still pending on `stream`. */
static void use_in_every_way(ws_table *table, CUstream stream)
{
    uint64_t *keys = copy_to_table(table, set.keys, BYTES), value;
    ws_batch adds = adds_on(stream, keys);
    must(ws_submit(table, &adds));
    EXPECT_EQ(ws_size(table), COUNT);
    must(ws_submit(table, &adds));
    expect_every_value(table, 2);
    must(ws_submit(table, &adds));
    EXPECT(ws_query(table, set.keys[0], &value) == WS_OK && value == 3);
    must(ws_clear(table));
    must(ws_submit(table, &adds));
    EXPECT_EQ(count_pairs(table), COUNT);
    must(ws_submit(table, &adds));
    must(ws_rehash(table, (uint64_t)3 * COUNT));
    must(ws_submit(table, &adds));
    ws_free(table, keys, WS_MEMORY_DEVICE);
    expect_every_value(table, 3);
}

/* Loading a module and pinning memory wait for the whole device, but only a first use does them. */
static void warm_up(const char *design)
{
    ws_config config = {.backend = WS_BACKEND_CUDA, .capacity = 1};
    ws_index_close(must_exist(ws_index_build(design, &config, 1, set.keys)));
}

Test(cuda_guest, with_the_flag_a_table_waits_only_for_its_own_work)
{
    CUstream ours = new_stream(CU_STREAM_NON_BLOCKING);
    warm_up(on_device.design);
    CUstream others[] = {NULL, CU_STREAM_PER_THREAD, new_stream(CU_STREAM_DEFAULT)};
    CUdeviceptr theirs;
    CU_OK(cuMemAlloc, &theirs, 8);
    for (uint32_t grows = 0; grows <= WS_FLAG_GROW; grows += WS_FLAG_GROW) {
        for (int i = 0; i < 3; i++)
            CU_OK(cuMemsetD8Async, theirs, 0, 8, others[i]);
        ws_table *table = open_subject(&on_device, grows ? 1 : COUNT, WS_FLAG_OWN_WORK | grows);
        use_in_every_way(table, ours);
        EXPECT_EQ(simulator->state().pending, grows ? 6 : 3);
        ws_close(table);
    }
}

Test(cuda_guest, with_the_flag_a_launched_kernel_is_own_work)
{
    CUstream stream = new_stream(CU_STREAM_NON_BLOCKING);
    ws_table *table = open_subject(&on_device, COUNT, WS_FLAG_OWN_WORK);
    ws_view view;
    uint64_t n = 8, *calls = must_exist(ws_alloc(table, 8, WS_MEMORY_DEVICE));
    must(ws_get_view(table, &view));
    must(ws_launch(must_exist(ws_link(table, IMAGE(test_image), "merge_by_threads")), n,
                   (void *[]){&view, &n, &calls}, stream));
    EXPECT_EQ(ws_size(table), n);
    ws_free(table, calls, WS_MEMORY_DEVICE);
    ws_close(table);
}

Test(cuda_guest, with_the_flag_another_capture_survives)
{
    CUstream ours = new_stream(CU_STREAM_NON_BLOCKING), theirs = new_stream(CU_STREAM_DEFAULT);
    CUgraph graph;
    ws_table *plain = open_subject(&on_device, 1, 0);
    CU_OK(cuStreamBeginCapture, theirs, CU_STREAM_CAPTURE_MODE_GLOBAL);
    ws_table *table = open_subject(&on_device, 1, WS_FLAG_OWN_WORK | WS_FLAG_GROW);
    use_in_every_way(table, ours);
    ws_close(table);
    CU_OK(cuStreamEndCapture, theirs, &graph);

    CU_OK(cuStreamBeginCapture, theirs, CU_STREAM_CAPTURE_MODE_RELAXED);
    ws_size(plain);
    EXPECT_EQ(CU(cuStreamEndCapture)(theirs, &graph), CUDA_ERROR_STREAM_CAPTURE_INVALIDATED);
    ws_close(plain);
}

Test(cuda_guest, a_submitted_batch_can_be_captured_and_replayed)
{
    CUstream stream = new_stream(CU_STREAM_DEFAULT);
    for (uint32_t flags = 0; flags <= (WS_FLAG_GROW | WS_FLAG_OWN_WORK); flags += WS_FLAG_GROW) {
        CUgraph graph;
        CUgraphExec replay;
        ws_table *table = open_subject(&on_device, COUNT, flags);
        uint64_t *keys = copy_to_table(table, set.keys, BYTES);
        ws_batch adds = adds_on(stream, keys), from_host = adds_on(stream, set.keys);
        CU_OK(cuStreamBeginCapture, stream, CU_STREAM_CAPTURE_MODE_GLOBAL);
        must(ws_submit(table, &adds));
        must(ws_submit(table, &adds));
        EXPECT_ERROR(ws_submit(table, &from_host), WS_ERR_INVALID, "captured in a graph only if");
        CU_OK(cuStreamEndCapture, stream, &graph);
        EXPECT_EQ(ws_size(table), 0);
        CU_OK(cuGraphInstantiate, &replay, graph, 0);
        for (int i = 0; i < 2; i++)
            CU_OK(cuGraphLaunch, replay, stream);
        must(ws_wait(table, stream));
        expect_every_value(table, 4);
        key_set more = key_set_make(2, 0, flags & WS_FLAG_GROW ? COUNT : 0);
        expect_inserts(table, more); /* for which it must find out that the graph filled it */
        key_set_free(more);
        ws_free(table, keys, WS_MEMORY_DEVICE);
        ws_close(table);
    }
}

static void expect_order_after(CUstream stream, ws_memory kind, uint32_t flags, size_t count)
{
    ws_table *table = open_subject(&on_device, flags & WS_FLAG_GROW ? 1 : COUNT, flags);
    uint64_t *source = copy_to_table(table, set.keys, BYTES),
             *keys = must_exist(ws_alloc(table, BYTES, kind));
    CU_OK(cuMemcpyAsync, (uintptr_t)keys, (uintptr_t)source, BYTES, stream);
    ws_batch batch = {
        .op = WS_OP_UPSERT, .count = count, .keys = keys, .values = set.values, .stream = stream};
    must(flags & WS_FLAG_OWN_WORK
             ? ws_submit(table, &batch)
             : ws_upsert_batch(table, count, keys, set.values, WS_MERGE_ADD, NULL));
    expect_present(table, key_set_part(set, 0, count));
    ws_free(table, keys, kind);
    ws_free(table, source, WS_MEMORY_DEVICE);
    ws_close(table);
}

Test(cuda_guest, a_blocking_batch_follows_what_fills_its_arrays)
{
    need_device();
    enter_primary_context();
    for (uint32_t flags = 0; flags <= (WS_FLAG_GROW | WS_FLAG_OWN_WORK); flags += WS_FLAG_GROW) {
        for (ws_memory kind = WS_MEMORY_DEVICE; kind <= WS_MEMORY_SHARED; kind++) {
            expect_order_after(CU_STREAM_PER_THREAD, kind, flags, 10);
            expect_order_after(CU_STREAM_PER_THREAD, kind, flags, COUNT);
            expect_order_after(NULL, kind, flags, 10);
        }
    }
}

Test(cuda_guest, pinned_arrays_move_directly_and_single_calls_are_short)
{
    simulator = need_simulator();
    ws_table *table = open_subject(&on_device, COUNT, 0);
    uint64_t *pinned = must_exist(ws_alloc(table, (size_t)2 * BYTES, WS_MEMORY_SHARED));
    expect_inserts(table, set);
    memcpy(pinned, set.keys, BYTES);
    simulator->watch(pinned, (size_t)2 * BYTES);
    simulator->take_counts();
    must(ws_query_batch(table, COUNT, pinned, pinned + COUNT, NULL));
    EXPECT_EQ(simulator->take_counts().watched_copies, 2);
    cr_assert_arr_eq(pinned + COUNT, set.values, BYTES);

    uint64_t calls = simulator->state().calls;
    EXPECT_EQ(ws_upsert(table, set.keys[0], 1, WS_MERGE_ADD), WS_OK);
    cr_assert_leq(simulator->state().calls - calls, 4);
    ws_free(table, pinned, WS_MEMORY_SHARED);
    ws_close(table);
}

Test(cuda_guest, the_context_outlasts_the_last_table)
{
    simulator = need_simulator();
    for (int i = 0; i < 3; i++)
        ws_close(open_subject(&on_device, 1, 0));
    EXPECT_EQ(simulator->state().contexts, 1);
}

Test(cuda_guest, freeing_waits_for_kernels_and_leaves_a_capture_unharmed)
{
    CUstream theirs = new_stream(CU_STREAM_DEFAULT), reader = new_stream(CU_STREAM_NON_BLOCKING);
    CUgraph graph;
    ws_table *table = open_subject(&on_device, 1, 0);
    void *memory = must_exist(ws_alloc(table, BYTES, WS_MEMORY_DEVICE));
    CU_OK(cuMemsetD8Async, (uintptr_t)memory, 1, BYTES, reader);
    CU_OK(cuStreamBeginCapture, theirs, CU_STREAM_CAPTURE_MODE_GLOBAL);
    ws_free(table, memory, WS_MEMORY_DEVICE);
    EXPECT_EQ(simulator->state().pending, 0);
    CU_OK(cuStreamEndCapture, theirs, &graph);
    ws_close(table);
}

static ws_status note_device(void *device)
{
    *(int *)device = ws_current_device();
    return WS_NOT_FOUND;
}

Test(cuda_guest, a_tables_device_can_be_made_the_current_one)
{
    setenv("GPUSIM_DEVICES", "3", 1);
    need_simulator();
    ws_table *table = must_exist(
        ws_open(NULL, &(ws_config){.backend = WS_BACKEND_CUDA, .capacity = 1, .device = 2}));
    int inside = -1;
    EXPECT_EQ(ws_current_device(), 0);
    CUcontext second;
    CU_OK(cuDevicePrimaryCtxRetain, &second, 1);
    CU_OK(cuCtxPushCurrent, second);
    EXPECT_EQ(ws_with_device(table, note_device, &inside), WS_NOT_FOUND);
    EXPECT(inside == 2 && ws_current_device() == 1);
    ws_close(table);
}

Test(cuda_guest, after_a_kernels_fault_only_the_cpu_is_left)
{
    need_simulator();
    ws_table *table = open_subject(&on_device, COUNT, 0);
    uint64_t *too_short = must_exist(ws_alloc(table, 8, WS_MEMORY_DEVICE));
    EXPECT_ERROR(ws_query_batch(table, COUNT, too_short, NULL, NULL), WS_ERR_DEVICE,
                 "until the process restarts");
    ws_free(table, too_short, WS_MEMORY_DEVICE);
    ws_close(table);
    EXPECT_NULL(ws_open(NULL, &(ws_config){.backend = WS_BACKEND_CUDA}), WS_ERR_DEVICE,
                "until the process restarts");
    table = must_exist(ws_open(NULL, NULL));
    EXPECT_TEXT(info_of(table).fallback, "until the process restarts");
    ws_close(table);
}

static bool is_told_of_the_fork(void)
{
    ws_table *on_cpu = ws_open(NULL, NULL);
    return on_cpu && strstr(info_of(on_cpu).fallback, "forked child") &&
           info_of(on_cpu).has_unused_gpu &&
           !ws_open(NULL, &(ws_config){.backend = WS_BACKEND_CUDA}) &&
           strstr(ws_last_error(), "forked child");
}

Test(cuda_guest, a_forked_child_is_told_why_it_has_no_gpu)
{
    if (!find_simulator())
        cr_skip_test("this is a real driver");
    CU_OK(cuInit, 0); /* as by another library */
    pid_t child = fork();
    if (child == 0)
        _exit(!is_told_of_the_fork());
    expect_success(child);

    ws_table *table = must_exist(ws_open(NULL, &(ws_config){.capacity = 1}));
    if ((child = fork()) == 0) {
        bool is_refused = ws_upsert(table, 1, 1, WS_MERGE_ADD) == WS_ERR_DEVICE &&
                          strstr(ws_last_error(), "forked child");
        ws_close(table);
        _exit(!is_refused || !is_told_of_the_fork());
    }
    expect_success(child);
    EXPECT_EQ(ws_upsert(table, 1, 1, WS_MERGE_ADD), WS_INSERTED);
    ws_close(table);
}

Test(cuda_guest, with_the_flag_a_join_leaves_other_work_alone)
{
    CUdeviceptr theirs;
    uint64_t total = 0;
    size_t count = 0;
    new_stream(CU_STREAM_NON_BLOCKING);
    warm_up(NULL);
    CU_OK(cuMemAlloc, &theirs, 8);
    CU_OK(cuMemsetD8Async, theirs, 0, 8, NULL);
    set.keys[1] = set.keys[0];
    ws_config config = {.backend = WS_BACKEND_CUDA, .flags = WS_FLAG_OWN_WORK, .capacity = 1};
    ws_index *index = must_exist(ws_index_build(NULL, &config, COUNT, set.keys));
    must(ws_index_count(index, COUNT, set.keys, NULL, &total));
    must(ws_index_join(index, COUNT, set.keys, &(ws_join_cursor){0, 0}, COUNT, set.values,
                       set.answers, &count));
    EXPECT(total == COUNT + 2 && count == COUNT && set.answers[COUNT - 1] == COUNT - 3);
    EXPECT_EQ(simulator->state().pending, 1);
    ws_index_close(index);
}
