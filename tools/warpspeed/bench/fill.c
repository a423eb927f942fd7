/* The common case: an insert-only table is filled and then probed, at a low load and a high one. */
#include "tools/common/progress.h"
#include "tools/warpspeed/bench/bench.h"

enum { FEWEST_SINGLE_ADDS = 1000 };

typedef struct adders {
    const rig *r;
    uint64_t *keys, each;
    unsigned threads;
} adders;

/* An add of 0 costs as much as any other, and leaves the values for the hits to check. */
static void add_one_at_a_time(void *context, unsigned thread)
{
    const adders *a = context;
    ws_table *table = a->r->table;
    for (const uint64_t *key = a->keys + thread * a->each, *end = key + a->each; key < end; key++)
        if (ws_upsert(table, *key, 0, WS_MERGE_ADD) != WS_OK)
            die("fill: %s is wrong about key %#" PRIx64, a->r->b->table.design, *key);
}

static timing time_single_adds(const rig *r, uint64_t present)
{
    adders a = {.r = r, .threads = info_of(r->table).threads};
    a.each = (present / 4 + FEWEST_SINGLE_ADDS) / a.threads + 1;
    a.keys = allocate(a.each * a.threads, sizeof *a.keys);
    random_source random = {~present, 0};
    for (uint64_t i = 0; i < a.each * a.threads; i++)
        a.keys[i] = bench_key(r->b, random_below(&random, present));
    double start = seconds_now();
    run_on_threads(a.threads, add_one_at_a_time, &a);
    timing taken = {a.each * a.threads, seconds_now() - start};
    free(a.keys);
    return taken;
}

static void fill_and_probe(const bench *b, unsigned percent)
{
    rig r = rig_open(b, b->size * 100 / percent, WS_FLAG_INSERT_ONLY);
    char x[LABEL_BYTES];
    snprintf(x, sizeof x, "%u", percent);
    record_speed(b, "insert", x, rig_run_range(&r, WS_OP_UPSERT, 0, b->size, WS_INSERTED));
    if (b->table.config.backend == WS_BACKEND_CPU)
        record_speed(b, "single_add", x, time_single_adds(&r, b->size));
    record_speed(b, "query", x, rig_run_hits(&r, b->size / 2, b->size));
    record_speed(b, "miss", x, rig_run_misses(&r, 0, b->size / 2));
    rig_close(&r);
}

void bench_fill(const bench *b)
{
    fill_and_probe(b, 50);
    fill_and_probe(b, 90);
}
