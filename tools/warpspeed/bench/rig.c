#include <math.h>
#include <string.h>

#include "tools/common/progress.h"
#include "tools/warpspeed/bench/bench.h"

/* A GPU needs a large batch to be full; on a CPU a small one keeps its arrays in cache. */
enum { CPU_BATCH = 1 << 18, GPU_BATCH = 1 << 23, BYTES_AN_OPERATION = 3 * sizeof(uint64_t) + 2 };

number_label label_of(uint64_t number)
{
    number_label label;
    snprintf(label.text, sizeof label.text, "%" PRIu64, number);
    return label;
}

void record(const bench *b, const char *operation, const char *x, const char *metric, double value)
{
    const char *backend = b->table.config.backend == WS_BACKEND_CUDA ? "cuda" : "cpu";
    progress("%s: %s, %s %s%s", b->name, b->table.design, operation, x,
             b->is_warming_up ? " (warming up)" : "");
    if (!b->is_warming_up)
        results_add((selection){{b->name, b->table.design, backend, operation, x, metric}}, value);
}

void record_speed(const bench *b, const char *operation, const char *x, timing t)
{
    if (b->has_clock)
        record(b, operation, x, "mops", (double)t.operations / t.seconds / 1e6);
    else
        record(b, operation, x, "operations", (double)t.operations);
}

ws_table *open_with_capacity(const bench *b, uint64_t capacity, uint32_t flags)
{
    ws_config config = b->table.config;
    config.capacity = capacity;
    config.flags = flags | flags_needed(b->limits, config.backend);
    return report_unused_gpu(b->file ? ws_open_file(b->file, &config)
                                     : ws_open(b->table.design, &config));
}

ws_table *open_with_slots(const bench *b, uint64_t slots, uint32_t flags)
{
    bench dense = *b;
    dense.table.config.load_factor = 0.9;
    return open_with_capacity(&dense, (slots * 9 + 9) / 10, flags);
}

char *path_beside_plugin(const bench *b, const char *folder, const char *suffix)
{
    ws_table *table = open_with_slots(b, 1, 0);
    const char *file = info_of(table).file, *name = strrchr(file, '/') + 1;
    char *path;
    if (asprintf(&path, "%.*s%s/%.*s%s", (int)(name - file), file, folder, (int)strcspn(name, "."),
                 name, suffix) < 0)
        die("out of memory");
    ws_close(table);
    return path;
}

rig rig_around(const bench *b, ws_table *table, size_t batch_size)
{
    rig r = {.b = b, .table = table, .slots = info_of(table).slots, .room = batch_size};
    r.keys = allocate(r.room, 3 * sizeof(uint64_t));
    r.values = r.keys + r.room;
    r.answers = r.values + r.room;
    r.ops = allocate(r.room, 1);
    r.expected = allocate(r.room, 1);
    r.results = allocate(r.room, 1);
    r.staged = must_exist(ws_alloc(r.table, r.room * BYTES_AN_OPERATION, WS_MEMORY_DEVICE));
    must(ws_copy(r.table, r.staged, r.keys, r.room * 3 * sizeof(uint64_t)));
    return r;
}

rig rig_open(const bench *b, uint64_t slots, uint32_t flags)
{
    ws_table *table = open_with_slots(b, slots, flags);
    size_t most = b->table.config.backend == WS_BACKEND_CUDA ? GPU_BATCH : CPU_BATCH;
    slots = info_of(table).slots;
    rig r = rig_around(b, table, slots < most ? slots : most);
    /* So that no page is first touched while the clock runs. Clearing an empty table touches none.
     */
    if (b->table.config.backend == WS_BACKEND_CPU)
        rig_run_range(&r, WS_OP_UPSERT, 0, slots / 16, WS_INSERTED);
    must(ws_clear(table));
    return r;
}

void rig_close(rig *r)
{
    ws_free(r->table, r->staged, WS_MEMORY_DEVICE);
    ws_close(r->table);
    free(r->keys);
    free(r->ops);
    free(r->expected);
    free(r->results);
}

typedef struct submission {
    ws_table *table;
    ws_batch batch;
} submission;

static ws_status submit(void *context)
{
    submission *s = context;
    return ws_submit(s->table, &s->batch);
}

static ws_batch stage(const rig *r)
{
    uint64_t *words = (uint64_t *)(void *)r->staged;
    uint8_t *bytes = (uint8_t *)(words + 3 * r->room);
    bool is_mixed = memcmp(r->ops, r->ops + 1, r->count - 1) != 0;
    must(ws_copy(r->table, words, r->keys, r->count * sizeof *words));
    must(ws_copy(r->table, words + r->room, r->values, r->count * sizeof *words));
    must(ws_copy(r->table, bytes, r->ops, r->count));
    return (ws_batch){.size = sizeof(ws_batch),
                      .op = (ws_op)r->ops[0],
                      .count = r->count,
                      .ops = is_mixed ? bytes : NULL,
                      .keys = words,
                      .values = words + r->room,
                      .answers = words + 2 * r->room,
                      .results = (int8_t *)bytes + r->room};
}

static void run_batch(rig *r)
{
    submission s = {r->table, stage(r)};
    double seconds = NAN;
    must(ws_time(r->table, NULL, submit, &s, &seconds));
    must(ws_copy(r->table, r->answers, s.batch.answers, r->count * sizeof(uint64_t)));
    must(ws_copy(r->table, r->results, s.batch.results, r->count));
    for (size_t i = 0; i < r->count; i++) {
        bool is_hit = r->ops[i] == WS_OP_QUERY && r->expected[i] == WS_OK;
        if (r->results[i] != r->expected[i] || (is_hit && r->answers[i] != r->values[i]))
            die("%s: %s is wrong about key %#" PRIx64
                ": status %d, where %d and its own value were due",
                r->b->name, r->b->table.design, r->keys[i], r->results[i], r->expected[i]);
    }
    r->elapsed = add_timings(r->elapsed, (timing){r->count, seconds});
    r->count = 0;
}

void rig_add(rig *r, ws_op op, uint64_t key, ws_status expected)
{
    r->ops[r->count] = (uint8_t)op;
    r->keys[r->count] = key;
    r->values[r->count] = bench_value(r->b, key);
    r->expected[r->count] = (int8_t)expected;
    if (++r->count == r->room)
        run_batch(r);
}

void add_to_rig(void *r, ws_op op, uint64_t key, ws_status expected)
{
    rig_add(r, op, key, expected);
}

timing rig_finish(rig *r)
{
    if (r->count > 0)
        run_batch(r);
    timing elapsed = r->elapsed;
    r->elapsed = (timing){0, 0};
    return elapsed;
}

timing rig_run_range(rig *r, ws_op op, uint64_t first, uint64_t end, ws_status expected)
{
    for (uint64_t number = first; number < end; number++)
        rig_add(r, op, bench_key(r->b, number), expected);
    return rig_finish(r);
}

timing rig_run_misses(rig *r, uint64_t first, uint64_t end)
{
    uint64_t absent = first_absent(r->b);
    return rig_run_range(r, WS_OP_QUERY, absent + first, absent + end, WS_NOT_FOUND);
}

timing rig_run_hits(rig *r, uint64_t count, uint64_t present)
{
    random_source random = {present, 0};
    for (uint64_t i = 0; i < count; i++)
        rig_add(r, WS_OP_QUERY, bench_key(r->b, random_below(&random, present)), WS_OK);
    return rig_finish(r);
}
