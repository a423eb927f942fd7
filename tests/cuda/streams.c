/* Calls on the stream that the thread has set. */
#include <pthread.h>

#include "cuda/driver_calls.h"
#include "index/columns.h"

SCRATCH_SUITE(cuda_streams);

enum { ROWS = 400, KEYS = 100, BYTES = ROWS * sizeof(uint64_t) };

static const subject on_device = {"double_meta", false, WS_BACKEND_CUDA, 1};

static CUstream new_stream(void)
{
    CUstream stream;
    enter_primary_context();
    CU_OK(cuStreamCreate, &stream, CU_STREAM_NON_BLOCKING);
    return stream;
}

/* Row i gets the key i % KEYS, but only once `filler` has come to that. */
static void fill_later(array keys, CUstream filler)
{
    uint64_t *pinned;
    CU_OK(cuMemHostAlloc, (void **)&pinned, BYTES, 0);
    for (size_t row = 0; row < ROWS; row++)
        pinned[row] = row % KEYS;
    CU_OK(cuMemcpyAsync, (uintptr_t)keys.words, (uintptr_t)pinned, BYTES, filler);
}

/* The new keys go after the totals. */
static void count_rows(ws_table *table, array keys, array totals)
{
    size_t count;
    must(ws_group_batch(table, ROWS, keys.words, NULL, WS_TYPE_U64, WS_AGGREGATE_COUNT,
                        totals.words, totals.words + KEYS, &count));
    EXPECT_EQ(count, KEYS);
}

static void expect_counts(array totals)
{
    uint64_t expected[KEYS];
    for (size_t key = 0; key < KEYS; key++)
        expected[key] = ROWS / KEYS;
    expect_words(totals, expected, KEYS);
}

static void join_with_itself(array keys, array rows, uint32_t flags)
{
    size_t count;
    ws_config config = {.backend = WS_BACKEND_CUDA, .flags = flags, .capacity = 1};
    ws_index *index = must_exist(ws_index_build(NULL, &config, ROWS, keys.words));
    must(ws_index_join(index, KEYS, keys.words, &(ws_join_cursor){0, 0}, ROWS, NULL, rows.words,
                       &count));
    ws_index_close(index);
    uint64_t expected[ROWS];
    for (size_t i = 0; i < ROWS; i++)
        expected[i] = i / (ROWS / KEYS) + i % (ROWS / KEYS) * KEYS;
    EXPECT_EQ(count, ROWS);
    expect_words(rows, expected, ROWS);
}

Test(cuda_streams, calls_come_after_its_work)
{
    CUstream stream = new_stream();
    for (uint32_t flags = 0; flags <= (WS_FLAG_GROW | WS_FLAG_OWN_WORK); flags += WS_FLAG_GROW) {
        EXPECT(ws_set_stream(stream) == NULL);
        ws_table *table =
            open_subject(&on_device, flags & WS_FLAG_GROW ? 1 : KEYS, flags | WS_FLAG_INSERT_ONLY);
        array keys = array_of(table, true, NULL, ROWS),
              totals = array_of(table, true, NULL, KEYS + ROWS);
        fill_later(keys, stream);
        count_rows(table, keys, totals);
        expect_counts(totals);
        CU_OK(cuMemsetD8Async, (uintptr_t)keys.words, 0, BYTES, stream);
        fill_later(keys, stream);
        join_with_itself(keys, totals, flags);
        array_free(keys);
        array_free(totals);
        ws_close(table);
        EXPECT(ws_set_stream(NULL) == stream);
    }
}

Test(cuda_streams, a_call_leaves_its_last_steps_there_and_other_streams_alone)
{
    const gpusim_controls *simulator = need_simulator();
    CUstream stream = new_stream();
    CUdeviceptr theirs;
    CU_OK(cuMemAlloc, &theirs, 8);
    ws_set_stream(stream);
    for (uint64_t is_warm = 0; is_warm <= 1; is_warm++) { /* a first use waits for the device */
        ws_table *table = open_subject(&on_device, KEYS, WS_FLAG_INSERT_ONLY);
        array keys = array_of(table, true, NULL, ROWS),
              totals = array_of(table, true, NULL, KEYS + ROWS);
        fill_later(keys, stream);
        CU_OK(cuMemsetD8Async, theirs, 0, 8, NULL);
        uint64_t waits = simulator->state().synchronisations;
        count_rows(table, keys, totals);
        EXPECT(!is_warm || simulator->state().synchronisations - waits == 2);
        cr_assert_gt(simulator->state().pending, is_warm);
        CU_OK(cuStreamSynchronize, stream);
        EXPECT_EQ(simulator->state().pending, is_warm);
        expect_counts(totals);
        array_free(keys);
        array_free(totals);
        ws_close(table);
    }
}

Test(cuda_streams, following_another_stream_takes_no_wait)
{
    const gpusim_controls *simulator = need_simulator();
    CUstream filler = new_stream(), ours[] = {NULL, NULL, new_stream()};
    for (int i = 0; i < 3; i++) {
        ws_set_stream(ours[i]);
        ws_table *table =
            open_subject(&on_device, KEYS, WS_FLAG_INSERT_ONLY | (i > 0 ? WS_FLAG_OWN_WORK : 0));
        array keys = array_of(table, true, NULL, ROWS),
              totals = array_of(table, true, NULL, KEYS + ROWS);
        fill_later(keys, filler);
        uint64_t waits = simulator->state().synchronisations;
        must(ws_follow(table, filler));
        EXPECT_EQ(simulator->state().synchronisations, waits);
        count_rows(table, keys, totals);
        expect_counts(totals);
        array_free(keys);
        array_free(totals);
        ws_close(table);
    }
}

Test(cuda_streams, one_that_is_capturing_is_refused_and_unharmed)
{
    CUstream stream = new_stream();
    CUgraph graph;
    ws_table *table = open_subject(&on_device, KEYS, WS_FLAG_INSERT_ONLY | WS_FLAG_OWN_WORK);
    array keys = array_of(table, true, NULL, ROWS);
    CU_OK(cuStreamBeginCapture, stream, CU_STREAM_CAPTURE_MODE_GLOBAL);
    EXPECT_ERROR(ws_follow(table, stream), WS_ERR_INVALID, "capturing");
    ws_set_stream(stream);
    EXPECT_ERROR(ws_number_batch(table, ROWS, keys.words, keys.words), WS_ERR_INVALID, "capturing");
    EXPECT_ERROR(ws_upsert(table, 1, 1, WS_MERGE_ADD), WS_ERR_INVALID, "capturing");
    array_free(keys);
    ws_close(table);
    CU_OK(cuStreamEndCapture, stream, &graph);
}

static void *stream_of(void *table)
{
    return ws_get_stream(table);
}

Test(cuda_streams, belongs_to_one_thread_and_means_nothing_on_the_cpu)
{
    CUstream stream = new_stream();
    ws_table *plain = open_subject(&on_device, 1, 0),
             *with_own = open_subject(&on_device, 1, WS_FLAG_OWN_WORK),
             *on_cpu = open_subject(&(subject){NULL, false, WS_BACKEND_CPU, 1}, 1, 0);
    void *own = ws_get_stream(with_own), *seen;
    EXPECT(own && own != stream && !ws_get_stream(plain));
    ws_set_stream(stream);
    EXPECT(ws_get_stream(plain) == stream && ws_get_stream(with_own) == stream);
    pthread_t thread;
    EXPECT(pthread_create(&thread, NULL, stream_of, with_own) == 0 &&
           pthread_join(thread, &seen) == 0 && seen == own);
    EXPECT(!ws_get_stream(on_cpu) && ws_follow(on_cpu, stream) == WS_OK);
    EXPECT_EQ(ws_upsert(on_cpu, 1, 1, WS_MERGE_ADD), WS_INSERTED);
    EXPECT_ERROR(ws_follow(NULL, stream), WS_ERR_INVALID, "NULL");
    ws_close(plain);
    ws_close(with_own);
    ws_close(on_cpu);
}
