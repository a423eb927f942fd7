#include "tools/warpspeed/bench/bench.h"

enum { POINTS = 20 };

void aging_round(const bench *b, uint64_t slots, uint64_t round, operation_sink sink, void *context)
{
    uint64_t live = slots * AGING_LOAD_PERCENT / 100, slice = slots / 100, oldest = round * slice;
    random_source random = {b->table.config.seed + round, 0};
    for (uint64_t i = 0; i < slice; i++) {
        sink(context, WS_OP_UPSERT, bench_key(b, oldest + live + i), WS_INSERTED);
        sink(context, WS_OP_ERASE, bench_key(b, oldest + i), WS_OK);
        sink(context, WS_OP_QUERY,
             bench_key(b, oldest + slice + random_below(&random, live - slice)), WS_OK);
        sink(context, WS_OP_QUERY, bench_key(b, first_absent(b) + oldest + i), WS_NOT_FOUND);
    }
}

/* Each point is the mean of the rounds since the last. */
void bench_aging(const bench *b)
{
    rig r = rig_open(b, b->size, 0);
    rig_run_range(&r, WS_OP_UPSERT, 0, r.slots * AGING_LOAD_PERCENT / 100, WS_INSERTED);
    timing since = {0, 0};
    for (uint64_t round = 1; round <= b->rounds; round++) {
        aging_round(b, r.slots, round - 1, add_to_rig, &r);
        since = add_timings(since, rig_finish(&r));
        if (round % ((b->rounds + POINTS - 1) / POINTS) == 0 || round == b->rounds) {
            record_speed(b, "mixed", label_of(round).text, since);
            since = (timing){0, 0};
        }
    }
    rig_close(&r);
}
