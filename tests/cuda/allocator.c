/* Device memory from the program's own allocator. */
#include "cuda/driver_calls.h"
#include "index/columns.h"
#include "index/resumed_work.h"

enum { MOST_BLOCKS = 64, ROWS = 600 };

/* It works in stream order, so the simulator catches a use outside a block's life. */
static struct {
    struct {
        void *memory;
        size_t bytes;
    } blocks[MOST_BLOCKS];
    size_t asked, given, bytes_out;
    size_t refuses_at, largest, budget, offset; /* 0 for none */
} pool;

static void *take_block(void *context, size_t bytes, int device, void *stream)
{
    EXPECT(context == &pool && device == ws_current_device());
    if (++pool.asked == pool.refuses_at || (pool.largest && bytes > pool.largest) ||
        (pool.budget && pool.bytes_out + bytes > pool.budget))
        return NULL;
    size_t place = 0;
    while (pool.blocks[place].memory)
        EXPECT(++place < MOST_BLOCKS);
    CUdeviceptr address;
    CU_OK(cuMemAllocAsync, &address, bytes + pool.offset, stream);
    CU_OK(cuMemsetD8Async, address, 0xa5, bytes, stream);
    address += pool.offset;
    memcpy(&pool.blocks[place].memory, &address, sizeof address);
    pool.blocks[place].bytes = bytes;
    pool.given++;
    pool.bytes_out += bytes;
    return pool.blocks[place].memory;
}

static void give_block(void *context, void *memory, size_t bytes, int device, void *stream)
{
    size_t place = 0;
    while (pool.blocks[place].memory != memory)
        EXPECT(++place < MOST_BLOCKS);
    EXPECT(context == &pool && device == 0 && bytes == pool.blocks[place].bytes);
    CU_OK(cuMemFreeAsync, (uintptr_t)memory - pool.offset, stream);
    pool.blocks[place].memory = NULL;
    pool.bytes_out -= bytes;
}

static const ws_allocator allocator = {sizeof allocator, 0, take_block, give_block, &pool};

static void start(void)
{
    enter_scratch();
    must(ws_set_allocator(&allocator));
}

TestSuite(cuda_allocator, .init = start, .fini = leave_scratch, .timeout = 300);

static const subject on_device = {"double_meta", false, WS_BACKEND_CUDA, 1};

/* Row i of the work has the key i / 2 + 1. A refusal at any point may be tried again. */
static ws_status join_rows(const resumed_work *work, uint32_t flags)
{
    uint64_t probe_rows[2 * ROWS], build_rows[2 * ROWS];
    ws_config config = {.backend = WS_BACKEND_CUDA, .flags = flags, .capacity = 1};
    ws_index *index = ws_index_build(NULL, &config, work->rows, work->keys);
    if (!index)
        return ws_last_status();
    size_t count;
    ws_status status = ws_index_join(index, work->rows, work->keys, &(ws_join_cursor){0, 0},
                                     2 * work->rows, probe_rows, build_rows, &count);
    ws_index_close(index);
    for (size_t i = 0; status == WS_OK && i < 2 * work->rows; i++)
        EXPECT(i < count && probe_rows[i] == i / 2 && build_rows[i] == i / 4 * 2 + i % 2);
    return status;
}

Test(cuda_allocator, the_driver_gives_no_device_memory)
{
    const gpusim_controls *simulator = need_simulator();
    for (uint32_t flags = 0; flags <= WS_FLAG_OWN_WORK; flags += WS_FLAG_OWN_WORK) {
        key_set set = key_set_make(1, 0, ROWS);
        ws_table *table = open_subject(&on_device, 1, flags | WS_FLAG_GROW);
        expect_inserts(table, set);
        must(ws_rehash(table, (uint64_t)2 * ROWS));
        must(ws_save(table, "table.ws"));
        ws_close(table);
        table = must_exist(
            ws_load("table.ws", NULL, &(ws_config){.backend = WS_BACKEND_CUDA, .flags = flags}));
        expect_present(table, set);
        ws_close(table);
        key_set_free(set);

        resumed_work work;
        begin_work(&work, NULL, WS_BACKEND_CUDA, ROWS);
        must(resume_grouping(&work));
        expect_right_totals(&work);
        must(join_rows(&work, flags));
        end_work(&work);
    }
    EXPECT(pool.given > 0 && pool.bytes_out == 0);
    EXPECT_EQ(simulator->state().device_allocations, pool.given);
}

/* Returns false once the call needs fewer than `nth` blocks. */
static bool survives_refusal(size_t nth, int call)
{
    resumed_work work;
    key_set set = key_set_make(1, 0, ROWS);
    pool.refuses_at = 0;
    begin_work(&work, NULL, WS_BACKEND_CUDA, 200);
    if (call == 2)
        expect_inserts(work.table, set);
    pool.refuses_at = pool.asked + nth;
    for (int attempt = 0;; attempt++) {
        ws_status status = call == 0   ? resume_grouping(&work)
                           : call == 1 ? join_rows(&work, WS_FLAG_OWN_WORK)
                                       : ws_rehash(work.table, (uint64_t)3 * ROWS);
        if (status == WS_OK)
            break;
        EXPECT_ERROR(status, WS_ERR_MEMORY, "the program's allocator refused");
        EXPECT_EQ(attempt, 0);
    }
    bool was_refused = pool.asked >= pool.refuses_at;
    pool.refuses_at = 0;
    if (call == 0)
        expect_right_totals(&work);
    if (call == 2)
        expect_present(work.table, set);
    end_work(&work);
    key_set_free(set);
    EXPECT_EQ(pool.bytes_out, 0);
    return was_refused;
}

Test(cuda_allocator, any_refusal_loses_nothing)
{
    need_device();
    for (int call = 0; call < 3; call++) {
        size_t nth = 1;
        while (survives_refusal(nth, call))
            nth++;
        cr_assert_gt(nth, 3);
    }
}

Test(cuda_allocator, a_table_that_cannot_grow_keeps_its_keys)
{
    need_device();
    key_set set = key_set_make(1, 0, ROWS), first = key_set_part(set, 0, 100);
    ws_table *table = open_subject(&on_device, first.count, WS_FLAG_GROW);
    expect_inserts(table, first);
    pool.budget = pool.bytes_out;
    EXPECT_ERROR(upsert_set(table, set), WS_ERR_MEMORY, "allocator refused");
    EXPECT_NULL(ws_open(NULL, &(ws_config){.backend = WS_BACKEND_CUDA}), WS_ERR_MEMORY,
                "allocator refused");
    expect_present(table, first);
    pool.budget = 0;
    must(upsert_set(table, set));
    expect_present(table, set);
    ws_close(table);
    key_set_free(set);
}

typedef struct answers {
    uint64_t *numbers, *new_keys, *totals, *counts, *probe_rows, *build_rows;
    size_t distinct, matches;
} answers;

enum { MANY_ROWS = 1500, MOST_MATCHES = 4000 };

static uint64_t *taken_home(array a, size_t count)
{
    uint64_t *words = allocate(count, sizeof *words);
    must(ws_copy(a.home, words, a.words, count * sizeof *words));
    array_free(a);
    return words;
}

static answers answer_on(ws_backend backend, const uint64_t *column, ws_aggregate aggregate)
{
    ws_config config = {.backend = backend,
                        .flags = WS_FLAG_INSERT_ONLY | WS_FLAG_BULK | WS_FLAG_GROW,
                        .capacity = MANY_ROWS};
    ws_table *table = must_exist(ws_open("flat", &config));
    array keys = array_of(table, true, column, MANY_ROWS), out[6];
    for (int i = 0; i < 6; i++)
        out[i] = array_of(table, true, i == 0 ? column : NULL, i < 4 ? MANY_ROWS : MOST_MATCHES);
    answers found;
    must(ws_number_batch(table, MANY_ROWS, out[0].words, out[0].words));
    must(ws_clear(table));
    must(ws_group_batch(table, MANY_ROWS, keys.words, column, WS_TYPE_I64, aggregate, out[2].words,
                        out[1].words, &found.distinct));
    ws_index *index = must_exist(ws_index_build("flat", &config, MANY_ROWS, keys.words));
    must(ws_index_count(index, MANY_ROWS, keys.words, out[3].words, NULL));
    must(ws_index_left_join(index, MANY_ROWS, out[0].words, &(ws_join_cursor){0, 0}, MOST_MATCHES,
                            out[4].words, out[5].words, &found.matches));
    ws_index_close(index);
    uint64_t **homes[] = {&found.numbers, &found.new_keys,   &found.totals,
                          &found.counts,  &found.probe_rows, &found.build_rows};
    for (int i = 0; i < 6; i++)
        *homes[i] = taken_home(out[i], i < 4 ? MANY_ROWS : MOST_MATCHES);
    array_free(keys);
    ws_close(table);
    return found;
}

static void expect_same(uint64_t *actual, uint64_t *expected, size_t count)
{
    expect_words((array){NULL, actual}, expected, count);
    free(actual);
    free(expected);
}

Test(cuda_allocator, short_memory_makes_chunks_that_agree_with_the_cpu)
{
    need_device();
    random_source random = {1, 0};
    for (shape kind = 0; kind < SHAPES; kind++) {
        uint64_t *column = draw_column(kind, MANY_ROWS, &random);
        size_t refusals = pool.asked - pool.given;
        pool.largest = 34000;
        answers gpu = answer_on(WS_BACKEND_CUDA, column, kind % 4),
                cpu = answer_on(WS_BACKEND_CPU, column, kind % 4);
        cr_assert_gt(pool.asked - pool.given, refusals);
        EXPECT(gpu.distinct == cpu.distinct && gpu.matches == cpu.matches);
        expect_same(gpu.numbers, cpu.numbers, MANY_ROWS);
        expect_same(gpu.new_keys, cpu.new_keys, cpu.distinct);
        expect_same(gpu.totals, cpu.totals, cpu.distinct);
        expect_same(gpu.counts, cpu.counts, MANY_ROWS);
        expect_same(gpu.probe_rows, cpu.probe_rows, cpu.matches);
        expect_same(gpu.build_rows, cpu.build_rows, cpu.matches);
        free(column);
    }
}

/* The budgets are too small for the table beside one chunk of all the rows. */
Test(cuda_allocator, scratch_memory_makes_way_for_the_table)
{
    enum { KEYS = 4000 };
    need_device();
    for (size_t spare = 150000; spare <= 210000; spare += 30000) {
        uint64_t *column = draw_column(ALL_DISTINCT, KEYS, &(random_source){1, 0});
        uint64_t distinct, *numbers = plain_numbers(column, KEYS, &distinct);
        ws_table *table = open_subject(&(subject){"flat", false, WS_BACKEND_CUDA, 1}, 1,
                                       WS_FLAG_GROW | WS_FLAG_INSERT_ONLY);
        array in_place = array_of(table, true, column, KEYS);
        size_t refusals = pool.asked - pool.given;
        pool.budget = pool.bytes_out + spare;
        must(ws_number_batch(table, KEYS, in_place.words, in_place.words));
        pool.budget = 0;
        cr_assert_gt(pool.asked - pool.given, refusals);
        expect_words(in_place, numbers, KEYS);
        array_free(in_place);
        ws_close(table);
        free(column);
        free(numbers);
    }
}

Test(cuda_allocator, memory_goes_back_to_where_it_came_from)
{
    need_device();
    ws_table *theirs = open_subject(&on_device, 1, 0);
    must(ws_set_allocator(NULL));
    size_t given = pool.given;
    ws_table *drivers = open_subject(&on_device, 1, 0);
    EXPECT(pool.given == given && pool.bytes_out > 0);
    ws_close(theirs);
    EXPECT_EQ(pool.bytes_out, 0);
    must(ws_set_allocator(&allocator));
    ws_close(drivers);
    EXPECT_EQ(pool.given, given);
}

Test(cuda_allocator, bad_ones_name_their_cause)
{
    ws_allocator bad = allocator;
    bad.size = 8;
    EXPECT_ERROR(ws_set_allocator(&bad), WS_ERR_INVALID, "WS_ALLOCATOR_INIT");
    bad = allocator, bad.deallocate = NULL;
    EXPECT_ERROR(ws_set_allocator(&bad), WS_ERR_INVALID, "deallocate");
    bad = allocator, bad.reserved = 1;
    EXPECT_ERROR(ws_set_allocator(&bad), WS_ERR_INVALID, "reserved");
    need_device();
    pool.offset = 8;
    EXPECT_NULL(ws_open(NULL, &(ws_config){.backend = WS_BACKEND_CUDA, .capacity = 1}),
                WS_ERR_INVALID, "not aligned to 256");
    EXPECT(pool.given == 1 && pool.bytes_out == 0);
}
