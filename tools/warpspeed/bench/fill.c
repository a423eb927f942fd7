/* The common case: an insert-only table is filled and then probed, at a low load and a high one. It
 * takes turns with one of the default design, so that both see the same machine. */
#include "tools/common/progress.h"
#include "tools/warpspeed/bench/bench.h"

enum { TURNS = 30, DEFAULT = 0, CHOSEN = 1 };

/* One turn at an operation, for the keys from `first` to `end` or as many others. */
typedef timing turn_taker(rig *r, uint64_t first, uint64_t end);

static timing insert(rig *r, uint64_t first, uint64_t end)
{
    return rig_run_range(r, WS_OP_UPSERT, first, end, WS_INSERTED);
}

static timing query(rig *r, uint64_t first, uint64_t end)
{
    random_source random = {first, 0};
    for (uint64_t i = first; i < end; i++)
        rig_add(r, WS_OP_QUERY, bench_key(r->b, random_below(&random, r->b->size)), WS_OK);
    return rig_finish(r);
}

typedef struct adders {
    const rig *r;
    uint64_t *keys, each;
} adders;

/* An add of 0 costs as much as any other, and leaves the values for the queries to check. */
static void add_one_at_a_time(void *context, unsigned thread)
{
    const adders *a = context;
    ws_table *table = a->r->table;
    for (const uint64_t *key = a->keys + thread * a->each, *end = key + a->each; key < end; key++)
        if (ws_upsert(table, *key, 0, WS_MERGE_ADD) != WS_OK)
            die("fill: %s is wrong about key %#" PRIx64, a->r->b->table.design, *key);
}

static timing add_singly(rig *r, uint64_t first, uint64_t end)
{
    unsigned threads = info_of(r->table).threads;
    adders a = {r, NULL, (end - first) / threads + 1};
    a.keys = allocate(a.each * threads, sizeof *a.keys);
    random_source random = {~first, 0};
    for (uint64_t i = 0; i < a.each * threads; i++)
        a.keys[i] = bench_key(r->b, random_below(&random, r->b->size));
    double start = seconds_now();
    run_on_threads(threads, add_one_at_a_time, &a);
    timing taken = {a.each * threads, seconds_now() - start};
    free(a.keys);
    return taken;
}

static void take_turns(rig *rigs, turn_taker *take, uint64_t count, const char *operation,
                       const char *x)
{
    const bench *b = rigs[CHOSEN].b;
    timing taken[2] = {{0, 0}, {0, 0}};
    for (uint64_t turn = 0; turn < TURNS; turn++)
        for (int side = DEFAULT; side <= CHOSEN; side++)
            taken[side] = add_timings(
                taken[side], take(&rigs[side], count * turn / TURNS, count * (turn + 1) / TURNS));
    record_speed(b, operation, x, taken[CHOSEN]);
    if (b->has_clock)
        record(b, operation, x, "speedup", taken[DEFAULT].seconds / taken[CHOSEN].seconds);
}

void bench_fill(const bench *b)
{
    bench usual = *b;
    char name[WS_NAME_BYTES];
    must(ws_default_design(WS_USE_ANY, name, sizeof name));
    usual.table.design = name;
    usual.limits = limits_of_design(name);
    for (uint64_t percent = 50; percent <= 90; percent += 40) {
        number_label load = label_of(percent);
        rig rigs[] = {rig_open(&usual, b->size * 100 / percent, WS_FLAG_INSERT_ONLY),
                      rig_open(b, b->size * 100 / percent, WS_FLAG_INSERT_ONLY)};
        take_turns(rigs, insert, b->size, "insert", load.text);
        if (b->table.config.backend == WS_BACKEND_CPU)
            take_turns(rigs, add_singly, b->size / 4, "single_add", load.text);
        take_turns(rigs, query, b->size / 2, "query", load.text);
        take_turns(rigs, rig_run_misses, b->size / 2, "miss", load.text);
        rig_close(&rigs[DEFAULT]);
        rig_close(&rigs[CHOSEN]);
    }
}
