/* The experiments that fill a table and time it: load, scaling, phased and tiles. */
#include <glob.h>

#include "tools/common/progress.h"
#include "tools/warpspeed/bench/bench.h"

/* Oldest first, so each step erases keys from all over the table. */
static void erase_by_steps(rig *r)
{
    timing erases[LOAD_STEPS + 1];
    for (uint64_t step = 0; step < LOAD_STEPS; step++)
        erases[LOAD_STEPS - step] = rig_run_range(r, WS_OP_ERASE, keys_at_step(r->slots, step),
                                                  keys_at_step(r->slots, step + 1), WS_OK);
    for (uint64_t step = 1; step <= LOAD_STEPS; step++)
        record_speed(r->b, "erase", label_of(step * LOAD_STEP_PERCENT).text, erases[step]);
}

void bench_load(const bench *b)
{
    rig r = rig_open(b, b->size, 0);
    for (uint64_t step = 1; step <= LOAD_STEPS; step++) {
        uint64_t first = keys_at_step(r.slots, step - 1), end = keys_at_step(r.slots, step);
        number_label load = label_of(step * LOAD_STEP_PERCENT);
        record_speed(b, "insert", load.text,
                     rig_run_range(&r, WS_OP_UPSERT, first, end, WS_INSERTED));
        record_speed(b, "query", load.text, rig_run_hits(&r, end - first, end));
        record_speed(b, "miss", load.text, rig_run_misses(&r, first, end));
    }
    if (is_general(b->limits))
        erase_by_steps(&r);
    rig_close(&r);
}

static void fill_and_query(const bench *b, uint64_t slots, const char *x)
{
    rig r = rig_open(b, slots, 0);
    uint64_t keys = keys_at_step(r.slots, LOAD_STEPS);
    record_speed(b, "insert", x, rig_run_range(&r, WS_OP_UPSERT, 0, keys, WS_INSERTED));
    record_speed(b, "query", x, rig_run_hits(&r, keys < b->size / 4 ? keys : b->size / 4, keys));
    rig_close(&r);
}

void bench_scaling(const bench *b)
{
    static const unsigned thousandths[] = {1, 3, 10, 30, 100, 300, 1000};
    for (size_t i = 0; i < sizeof thousandths / sizeof *thousandths; i++) {
        uint64_t slots = b->size * thousandths[i] / 1000;
        if (slots >= 100)
            fill_and_query(b, slots, label_of(slots).text);
    }
}

/* The two tables take turns, a step at a time, so that both see the same machine. */
void bench_phased(const bench *b)
{
    enum { CONCURRENT, PHASED, MODES };
    rig rigs[MODES] = {rig_open(b, b->size, 0), rig_open(b, b->size, WS_FLAG_PHASED)};
    timing inserts[MODES] = {{0}}, queries[MODES] = {{0}};
    uint64_t slots = rigs[0].slots;
    for (uint64_t step = 0; step < LOAD_STEPS; step++)
        for (int mode = 0; mode < MODES; mode++)
            inserts[mode] = add_timings(
                inserts[mode], rig_run_range(&rigs[mode], WS_OP_UPSERT, keys_at_step(slots, step),
                                             keys_at_step(slots, step + 1), WS_INSERTED));
    for (uint64_t step = 0; step < LOAD_STEPS; step++)
        for (int mode = 0; mode < MODES; mode++)
            queries[mode] =
                add_timings(queries[mode], rig_run_hits(&rigs[mode], keys_at_step(slots, 1),
                                                        keys_at_step(slots, LOAD_STEPS) - step));
    record_speed(b, "insert", "", inserts[CONCURRENT]);
    record_speed(b, "phased_insert", "", inserts[PHASED]);
    record_speed(b, "query", "", queries[CONCURRENT]);
    record_speed(b, "phased_query", "", queries[PHASED]);
    if (b->has_clock) {
        record(b, "insert", "", "overhead_percent",
               100 * (inserts[CONCURRENT].seconds / inserts[PHASED].seconds - 1));
        record(b, "query", "", "overhead_percent",
               100 * (queries[CONCURRENT].seconds / queries[PHASED].seconds - 1));
    }
    rig_close(&rigs[CONCURRENT]);
    rig_close(&rigs[PHASED]);
}

static ws_info shape_of(const bench *b)
{
    ws_table *table = open_with_slots(b, 1, 0);
    ws_info info = info_of(table);
    ws_close(table);
    return (ws_info){.bucket_slots = info.bucket_slots, .tile = info.tile};
}

/* A CPU has no tiles, so there each bucket size runs once. */
void bench_tiles(const bench *b)
{
    char *pattern = path_beside_plugin(b, "tiles", ".*.so");
    glob_t found;
    if (glob(pattern, 0, NULL, &found) != 0 && !b->is_warming_up) {
        progress_end();
        fprintf(stderr, "%s is left out: there is no %s; `./build.sh tiles` makes them\n",
                b->table.design, pattern);
    }
    uint64_t sizes_run = 0;
    for (size_t i = 0; i < found.gl_pathc; i++) {
        bench variant = *b;
        variant.file = found.gl_pathv[i];
        ws_info shape = shape_of(&variant);
        char x[LABEL_BYTES];
        bool on_gpu = b->table.config.backend == WS_BACKEND_CUDA;
        snprintf(x, sizeof x, "%u%s%.0u", shape.bucket_slots, on_gpu ? "x" : "",
                 on_gpu ? shape.tile : 0);
        if (on_gpu || !(sizes_run >> shape.bucket_slots % 64 & 1))
            fill_and_query(&variant, b->size, x);
        sizes_run |= UINT64_C(1) << shape.bucket_slots % 64;
    }
    globfree(&found);
    free(pattern);
}
