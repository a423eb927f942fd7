#include "cuda/call_counts.h"

#include <dlfcn.h>

#include "gpusim/gpusim.h"

enum { WARM_UP_ROWS = 300 };

typedef struct bench {
    workload w;
    ws_type type;
    ws_aggregate aggregate;
    ws_config config;
    ws_table *table;
    uint64_t *keys, *values, *first, *second; /* on the device, each with a word a row */
    const gpusim_controls *simulator;
    gpusim_state before;
} bench;

static void start_counting(bench *b)
{
    b->simulator->take_counts();
    b->before = b->simulator->state();
}

static call_counts counted(const bench *b)
{
    gpusim_state now = b->simulator->state();
    gpusim_counts counts = b->simulator->take_counts();
    return (call_counts){counts.launches,
                         now.synchronisations - b->before.synchronisations,
                         now.device_waits - b->before.device_waits,
                         counts.global_atomics,
                         now.module_loads - b->before.module_loads,
                         now.pinnings - b->before.pinnings};
}

/* The values rise, which is the worst case for a maximum. */
static void make_columns(bench *b)
{
    size_t bytes = b->w.rows * sizeof(uint64_t);
    uint64_t *words = allocate(b->w.rows, sizeof *words);
    for (size_t row = 0; row < b->w.rows; row++)
        words[row] = row % b->w.keys;
    b->keys = copy_to_table(b->table, words, bytes);
    for (size_t row = 0; row < b->w.rows; row++) {
        union {
            double real;
            uint64_t bits;
        } value = {(double)row};
        words[row] = b->type == WS_TYPE_F64 ? value.bits : row;
    }
    b->values = copy_to_table(b->table, words, bytes);
    b->first = must_exist(ws_alloc(b->table, bytes, WS_MEMORY_DEVICE));
    b->second = must_exist(ws_alloc(b->table, bytes, WS_MEMORY_DEVICE));
    free(words);
}

static call_counts count_once(bench b, call_counts (*call)(bench *))
{
    ws_limits limits = limits_of(&(subject){b.w.design, false, WS_BACKEND_CUDA, 1});
    b.config = (ws_config){.flags = b.w.flags | limits.cuda_flags | WS_FLAG_INSERT_ONLY,
                           .capacity = b.w.keys,
                           .seed = 1,
                           .backend = WS_BACKEND_CUDA};
    b.table = must_exist(ws_open(b.w.design, &b.config));
    if (!(b.simulator = dlsym(dlopen("libcuda.so.1", RTLD_NOW), "gpusim")))
        die("this needs the simulator in LD_LIBRARY_PATH");
    make_columns(&b);
    call_counts counts = call(&b);
    uint64_t *arrays[] = {b.keys, b.values, b.first, b.second};
    for (size_t i = 0; i < sizeof arrays / sizeof *arrays; i++)
        ws_free(b.table, arrays[i], WS_MEMORY_DEVICE);
    ws_close(b.table);
    return counts;
}

static call_counts count_warm(bench b, call_counts (*call)(bench *))
{
    bench small = b;
    small.w.rows = small.w.keys = WARM_UP_ROWS;
    count_once(small, call);
    return count_once(b, call);
}

static call_counts number(bench *b)
{
    size_t count;
    start_counting(b);
    must(ws_number_new_keys(b->table, b->w.rows, b->keys, b->first, b->second, &count));
    EXPECT_EQ(count, b->w.keys);
    return counted(b);
}

static call_counts group(bench *b)
{
    size_t count;
    start_counting(b);
    must(ws_group_batch(b->table, b->w.rows, b->keys, b->values, b->type, b->aggregate, b->first,
                        b->second, &count));
    EXPECT_EQ(count, b->w.keys);
    return counted(b);
}

static call_counts build_index(bench *b)
{
    start_counting(b);
    ws_index *index = must_exist(ws_index_build(b->w.design, &b->config, b->w.rows, b->keys));
    call_counts counts = counted(b);
    EXPECT_EQ(ws_index_key_count(index), b->w.keys);
    ws_index_close(index);
    return counts;
}

static call_counts join(bench *b)
{
    size_t count;
    ws_index *index = must_exist(ws_index_build(b->w.design, &b->config, b->w.rows, b->keys));
    start_counting(b);
    must(ws_index_join(index, b->w.keys, b->keys, &(ws_join_cursor){0, 0}, b->w.rows, b->first,
                       b->second, &count));
    call_counts counts = counted(b);
    EXPECT_EQ(count, b->w.rows);
    ws_index_close(index);
    return counts;
}

static void fill(const bench *b)
{
    must(ws_upsert_batch(b->table, b->w.keys, b->keys, b->first, WS_MERGE_KEEP, NULL));
}

static call_counts export_all(bench *b)
{
    uint64_t cursor = 0, given = 0;
    size_t count;
    fill(b);
    start_counting(b);
    do {
        must(ws_export_fast(b->table, &cursor, b->w.keys, b->first, b->second, &count));
        given += count;
    } while (count > 0);
    EXPECT_EQ(given, b->w.keys);
    return counted(b);
}

static call_counts rehash(bench *b)
{
    fill(b);
    start_counting(b);
    must(ws_rehash(b->table, 2 * b->w.keys));
    call_counts counts = counted(b);
    EXPECT_EQ(ws_size(b->table), b->w.keys);
    return counts;
}

call_counts count_numbering(workload w)
{
    return count_warm((bench){.w = w}, number);
}

call_counts count_grouping(workload w, ws_type type, ws_aggregate aggregate)
{
    return count_warm((bench){.w = w, .type = type, .aggregate = aggregate}, group);
}

call_counts count_index_build(workload w)
{
    return count_warm((bench){.w = w}, build_index);
}

call_counts count_join(workload w)
{
    return count_warm((bench){.w = w}, join);
}

call_counts count_export(workload w)
{
    return count_warm((bench){.w = w}, export_all);
}

call_counts count_rehash(workload w)
{
    return count_warm((bench){.w = w}, rehash);
}
