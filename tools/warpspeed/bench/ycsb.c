/* YCSB: a load, then each workload's reads and writes mixed in one batch after another. */
#include "tools/common/zipfian.h"
#include "tools/warpspeed/bench/bench.h"
#include "tools/warpspeed/bench/workload.h"

static const workload core_workloads[] = {{"A", {0.5, 0.5}, .requests = ZIPFIAN},
                                          {"B", {0.95, 0.05}, .requests = ZIPFIAN},
                                          {"C", {1}, .requests = ZIPFIAN}};

static request_kind draw_kind(const workload *w, random_source *random)
{
    double draw = random_fraction(random);
    for (int kind = REQUEST_KINDS - 1; kind > READ; kind--)
        if ((draw -= w->shares[kind]) < 0)
            return (request_kind)kind;
    return READ;
}

/* A new record can be chosen once the batch that inserts it has run. */
static void run_workload(rig *r, const workload *w, uint64_t records, uint64_t operations)
{
    random_source random = {r->b->table.config.seed, 0};
    zipfian ages = zipfian_over(records);
    uint64_t visible = records, drawn = 0;
    for (uint64_t i = 0; i < operations; i++) {
        request_kind kind = draw_kind(w, &random);
        visible = r->count == 0 ? records : visible;
        uint64_t key = bench_key(
            r->b, kind == INSERT ? records++ : draw_record(w, &ages, &random, drawn++, visible));
        if (kind == READ || kind == READ_MODIFY_WRITE)
            rig_add(r, WS_OP_QUERY, key, WS_OK);
        if (kind != READ)
            rig_add(r, WS_OP_UPSERT, key, kind == INSERT ? WS_INSERTED : WS_OK);
    }
    record_speed(r->b, w->name, "", (timing){operations, rig_finish(r).seconds});
}

void bench_ycsb(const bench *b)
{
    const workload *first = b->workload ? b->workload : core_workloads;
    size_t count = b->workload ? 1 : sizeof core_workloads / sizeof *core_workloads;
    uint64_t records = b->size,
             operations = b->size + b->size * 24 / 1000; /* the paper's 512 to 500 */
    if (!b->size_is_given && first->records && first->operations)
        operations = first->operations;
    uint64_t inserts = first->shares[INSERT] > 0
                           ? (uint64_t)((double)operations * first->shares[INSERT] * 1.05) + 1000
                           : 0;
    rig r = rig_open(b, (records + inserts) * 100 / AGING_LOAD_PERCENT, 0);
    record_speed(b, LOAD_PHASE, "", rig_run_range(&r, WS_OP_UPSERT, 0, records, WS_INSERTED));
    for (const workload *w = first; w < first + count; w++)
        run_workload(&r, w, records, operations);
    rig_close(&r);
}
