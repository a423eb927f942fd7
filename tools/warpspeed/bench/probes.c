/* The paper's probe table, from the instrumented build of a design. */
#include <unistd.h>

#include "tools/common/progress.h"
#include "tools/warpspeed/bench/bench.h"
#include "tools/warpspeed/bench/line_counter.h"

enum { INSERT, HIT, MISS, ERASE, KINDS };

typedef struct tally {
    const bench *b;
    ws_table *table;
    probe_counts counts[KINDS];
} tally;

static void count_operation(void *context, ws_op op, uint64_t key, ws_status expected)
{
    tally *t = context;
    int kind = op == WS_OP_UPSERT  ? INSERT
               : op == WS_OP_ERASE ? ERASE
               : expected == WS_OK ? HIT
                                   : MISS;
    uint64_t value = kind == INSERT ? bench_value(t->b, key) : 0;
    if (run_counted(t->table, op, key, &value, &t->counts[kind]) != expected ||
        (kind == HIT && value != bench_value(t->b, key)))
        die("probes: %s is wrong about key %#" PRIx64, t->b->table.design, key);
}

static void record_tally(const tally *t, const char *const names[KINDS])
{
    for (int kind = 0; kind < KINDS; kind++) {
        probe_counts c = t->counts[kind];
        if (c.operations == 0)
            continue;
        record(t->b, names[kind], "", "lines", (double)c.lines / (double)c.operations);
        record(t->b, names[kind], "", "atomics", (double)c.atomics / (double)c.operations);
    }
}

static void count_fresh(const rig *r)
{
    tally t = {.b = r->b, .table = r->table};
    random_source random = {r->b->table.config.seed, 0};
    for (uint64_t step = 0; step < LOAD_STEPS; step++) {
        uint64_t first = keys_at_step(r->slots, step), end = keys_at_step(r->slots, step + 1);
        for (uint64_t i = first; i < end; i++)
            count_operation(&t, WS_OP_UPSERT, bench_key(r->b, i), WS_INSERTED);
        for (uint64_t i = first; i < end; i++)
            count_operation(&t, WS_OP_QUERY, bench_key(r->b, random_below(&random, end)), WS_OK);
    }
    for (uint64_t i = 0; is_general(r->b->limits) && i < keys_at_step(r->slots, LOAD_STEPS); i++)
        count_operation(&t, WS_OP_ERASE, bench_key(r->b, i), WS_OK);
    record_tally(&t, (const char *const[]){"insert", "query", "miss", "erase"});
}

/* Counts the last tenth of the rounds, when the table is oldest. */
static void count_aged(rig *r)
{
    tally t = {.b = r->b, .table = r->table};
    uint64_t round = 0;
    rig_run_range(r, WS_OP_UPSERT, 0, r->slots * AGING_LOAD_PERCENT / 100, WS_INSERTED);
    for (; round < r->b->rounds * 9 / 10; round++) {
        aging_round(r->b, r->slots, round, add_to_rig, r);
        rig_finish(r);
    }
    for (; round < r->b->rounds; round++)
        aging_round(r->b, r->slots, round, count_operation, &t);
    record_tally(&t, (const char *const[]){"aged_insert", "aged_hit", "aged_miss", "aged_erase"});
}

/* The instruments are host code, so this runs on the CPU whatever the back end. A kernel touches
 * the same lines: see docs/benchmarks.md. */
void bench_probes(const bench *b)
{
    bench observed = *b;
    observed.table.config.backend = WS_BACKEND_CPU;
    observed.table.config.threads = 1;
    char *path = path_beside_plugin(&observed, "observed", ".so");
    if (access(path, F_OK) == 0) {
        observed.file = path;
        rig r = rig_open(&observed, b->size, 0);
        count_fresh(&r);
        if (is_general(b->limits))
            count_aged(&r);
        rig_close(&r);
    } else {
        progress_end();
        fprintf(stderr, "%s is left out: there is no %s; build it with the OBSERVED option\n",
                b->table.design, path);
    }
    free(path);
}
