/* A fill of a table that starts small and grows, beside one that has the right capacity. */
#include "tools/common/machine.h"
#include "tools/warpspeed/bench/bench.h"

enum { BATCH = 1 << 16, FEWEST_BATCHES = 16 };

typedef struct fill {
    timing whole;
    double longest_batch;
    double peak_over_final; /* of memory; 0 if it is not known */
} fill;

static fill time_fill(const bench *b, uint32_t flags)
{
    size_t batch = b->size / FEWEST_BATCHES < BATCH ? b->size / FEWEST_BATCHES : BATCH;
    rig r = rig_around(b, open_with_capacity(b, flags ? batch : b->size, flags), batch);
    fill result = {{0, 0}, 0, 0};
    uint64_t before = reset_peak_memory();
    for (uint64_t first = 0; first < b->size; first += batch) {
        uint64_t end = b->size - first < batch ? b->size : first + batch;
        timing one = rig_run_range(&r, WS_OP_UPSERT, first, end, WS_INSERTED);
        result.whole = add_timings(result.whole, one);
        if (one.seconds > result.longest_batch)
            result.longest_batch = one.seconds;
    }
    if (before && b->table.config.backend == WS_BACKEND_CPU)
        result.peak_over_final = (double)(peak_memory() - before) / (double)info_of(r.table).bytes;
    rig_run_hits(&r, batch, b->size);
    rig_close(&r);
    return result;
}

void bench_growth(const bench *b)
{
    fill sized = time_fill(b, 0), grown = time_fill(b, WS_FLAG_GROW);
    record_speed(b, "sized", "", sized.whole);
    record_speed(b, "growing", "", grown.whole);
    if (b->has_clock) {
        record(b, "growing", "", "time_ratio", grown.whole.seconds / sized.whole.seconds);
        record(b, "sized", "", "longest_ms", 1e3 * sized.longest_batch);
        record(b, "growing", "", "longest_ms", 1e3 * grown.longest_batch);
    }
    if (grown.peak_over_final > 0)
        record(b, "growing", "", "peak_ratio", grown.peak_over_final);
}
