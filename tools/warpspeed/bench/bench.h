/* What the experiments are given, and what they are written with. */
#ifndef WS_BENCH_BENCH_H
#define WS_BENCH_BENCH_H

#include <inttypes.h>
#include <stdlib.h>

#include "tools/common/keys.h"
#include "tools/common/tables.h"
#include "tools/warpspeed/bench/results.h"

typedef struct bench {
    const char *name;
    table_options table; /* with one design, one back end and a seed */
    ws_limits limits;    /* of that design */
    const char *file;    /* if set, the plugin to open in place of the design's */
    uint64_t
        size; /* slots, or in ycsb, cache, growth and fill the number of keys; in joins, rows */
    uint64_t rounds; /* of aging */
    const struct workload *workload;
    bool size_is_given, is_paper, has_clock, is_warming_up;
} bench;

typedef struct experiment {
    const char *name, *summary, *x_title;
    void (*run)(const bench *b);
    uint64_t default_size, paper_size;
    unsigned bytes_a_unit; /* of memory for each unit of its size, at most */
    bool is_timed;
    unsigned needs; /* design_need bits */
} experiment;

void bench_load(const bench *b);
void bench_aging(const bench *b);
void bench_scaling(const bench *b);
void bench_phased(const bench *b);
void bench_space(const bench *b);
void bench_probes(const bench *b);
void bench_tiles(const bench *b);
void bench_adversarial(const bench *b);
void bench_ycsb(const bench *b);
void bench_cache(const bench *b);
void bench_growth(const bench *b);
void bench_joins(const bench *b);
void bench_fill(const bench *b);

typedef struct number_label {
    char text[24];
} number_label;

number_label label_of(uint64_t number);
void record(const bench *b, const char *operation, const char *x, const char *metric, double value);

typedef struct timing {
    uint64_t operations;
    double seconds;
} timing;

static inline timing add_timings(timing a, timing b)
{
    return (timing){a.operations + b.operations, a.seconds + b.seconds};
}

/* Where the device has no clock this records a count, never a speed. */
void record_speed(const bench *b, const char *operation, const char *x, timing t);

/* These two add the flags that the design needs. The second gives at least `slots` slots. */
ws_table *open_with_capacity(const bench *b, uint64_t capacity, uint32_t flags);
ws_table *open_with_slots(const bench *b, uint64_t slots, uint32_t flags);

/* The path of `folder`/NAME`suffix` beside the design's NAME.so; the caller frees it. */
char *path_beside_plugin(const bench *b, const char *folder, const char *suffix);

/* A table, and batches that are timed with their data already beside it. An upsert stores
 * bench_value() of its key, and every result and answer is checked. */
typedef struct rig {
    const bench *b;
    ws_table *table;
    uint64_t slots;
    size_t count, room;
    uint64_t *keys, *values, *answers;
    uint8_t *ops;
    int8_t *expected, *results;
    char *staged;
    timing elapsed;
} rig;

rig rig_open(const bench *b, uint64_t slots, uint32_t flags);
/* Takes the table as it is, with its pages untouched. */
rig rig_around(const bench *b, ws_table *table, size_t batch_size);
void rig_close(rig *r);

/* Adds an operation, running the batch whenever it is full. */
void rig_add(rig *r, ws_op op, uint64_t key, ws_status expected);

/* Runs what is left, and gives the time of everything since the last call. */
timing rig_finish(rig *r);

/* Keys are numbered. Those from first_absent() on are never inserted. */
static inline uint64_t first_absent(const bench *b)
{
    return largest_key(b->limits) / 2 + 1;
}

static inline uint64_t bench_key(const bench *b, uint64_t number)
{
    return nth_key_within(b->limits, b->table.config.seed, number);
}

static inline uint64_t bench_value(const bench *b, uint64_t key)
{
    return value_for(key) & largest_value(b->limits);
}

timing rig_run_range(rig *r, ws_op op, uint64_t first, uint64_t end, ws_status expected);

timing rig_run_misses(rig *r, uint64_t first, uint64_t end);

/* Queries `count` keys drawn from the first `present`. */
timing rig_run_hits(rig *r, uint64_t count, uint64_t present);

/* The paper's two schedules, which the timed experiments and the probe counts share. */
enum { LOAD_STEPS = 18, LOAD_STEP_PERCENT = 5, AGING_LOAD_PERCENT = 85 };

static inline uint64_t keys_at_step(uint64_t slots, uint64_t step)
{
    return slots * step * LOAD_STEP_PERCENT / 100;
}

typedef void (*operation_sink)(void *context, ws_op op, uint64_t key, ws_status expected);

/* Inserts a slice of new keys, erases the oldest, and queries as many hits and misses, in turn. */
void aging_round(const bench *b, uint64_t slots, uint64_t round, operation_sink sink,
                 void *context);
void add_to_rig(void *r, ws_op op, uint64_t key, ws_status expected);

#endif
