/* The experiments that need no clock and no instruments: space and adversarial. */
#include "tools/warpspeed/adversarial.h"
#include "tools/warpspeed/bench/bench.h"

void bench_space(const bench *b)
{
    rig r = rig_open(b, b->size, 0);
    uint64_t filled = 0;
    for (uint64_t step = LOAD_STEPS - 1; step <= LOAD_STEPS; step++) {
        rig_run_range(&r, WS_OP_UPSERT, filled, keys_at_step(r.slots, step), WS_INSERTED);
        filled = ws_size(r.table);
        record(b, "filled", label_of(step * LOAD_STEP_PERCENT).text, "bytes_per_key",
               (double)info_of(r.table).bytes / (double)filled);
    }
    rig_close(&r);
}

void bench_adversarial(const bench *b)
{
    ws_table *table = open_with_slots(b, b->size, 0);
    race r = race_prepare(table, b->table.config.seed);
    race_run(&r);
    record(b, "race", "", "races", (double)r.buckets);
    record(b, "race", "", "duplicates", (double)race_finish(&r));
    ws_close(table);
}
