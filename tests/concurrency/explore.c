#include "concurrency/explore.h"

#include <inttypes.h>

#include "concurrency/interleaver.h"
#include "support/images.h"
#include "table/long_batches.h"
#include "tools/warpspeed/adversarial.h"
#include "tools/warpspeed/check/history.h"
#include "tools/warpspeed/check/write_race.h"

enum { TABLES = 3, CPU_ROUNDS = 300, GPU_ROUNDS = 100, LONG_ROUNDS = 150, RACE_CYCLES = 10 };

void seed_any_simulator(const subject *s)
{
    const gpusim_controls *simulator = s->backend == WS_BACKEND_CUDA ? find_simulator() : NULL;
    if (simulator)
        simulator->seed(s->seed);
}

static ws_status run_on_device(ws_table *table, event *on_host, bool by_tiles)
{
    ws_view view;
    event *events = copy_to_table(table, on_host, HISTORY_EVENTS * sizeof *events);
    uint64_t *clock = must_exist(ws_alloc(table, sizeof *clock, WS_MEMORY_DEVICE));
    must(ws_get_view(table, &view));
    ws_kernel *kernel = must_exist(
        ws_link(table, IMAGE(history_image), by_tiles ? "record_tiles" : "record_threads"));
    ws_status status = ws_launch(kernel, (uint64_t)HISTORY_THREADS * view.tile,
                                 (void *[]){&view, &events, &clock}, NULL);
    if (status == WS_OK)
        status = ws_copy(table, on_host, events, HISTORY_EVENTS * sizeof *events);
    ws_free(table, events, WS_MEMORY_DEVICE);
    ws_free(table, clock, WS_MEMORY_DEVICE);
    return status;
}

static bool run_round_on_device(history *h)
{
    ws_status status = run_on_device(h->table, h->events, h->round % 2 == 0);
    snprintf(h->verdict, sizeof h->verdict, "seed %" PRIu64 ": %s", h->random.seed,
             ws_last_error());
    return status == WS_OK;
}

static bool run_round(const subject *s, history *h, history_runner *on_cpu)
{
    history_plan_round(h);
    if (s->backend == WS_BACKEND_CPU)
        run_interleaved(h->table, &h->random, HISTORY_THREADS, on_cpu, h);
    return (s->backend == WS_BACKEND_CPU || run_round_on_device(h)) && history_judge_round(h);
}

static const char *explore_rounds(subject s, uint32_t flags, history_runner *on_cpu)
{
    const char *found = NULL;
    s.seed *= TABLES;
    for (int table = 0; table < TABLES && !found; table++, s.seed++) {
        seed_any_simulator(&s);
        history *h = history_open(&s, flags);
        for (int round = 0;
             round < (s.backend == WS_BACKEND_CPU ? CPU_ROUNDS : GPU_ROUNDS) && !found; round++)
            found = run_round(&s, h, on_cpu) ? NULL : text("%s", h->verdict);
        history_close(h);
    }
    return found;
}

const char *explore_histories(subject s)
{
    return explore_rounds(s, 0, history_run_calls);
}

const char *explore_insert_only_histories(subject s)
{
    return explore_rounds(s, WS_FLAG_INSERT_ONLY, history_run_calls);
}

const char *explore_relaxed_histories(subject s)
{
    return explore_rounds(s, WS_FLAG_RELAXED, history_run_calls);
}

const char *explore_batch_histories(subject s)
{
    return explore_rounds(s, 0, history_run_batches);
}

static const char *race_writes(subject s, uint32_t flags, bool by_device_calls)
{
    seed_any_simulator(&s);
    write_race *r = write_race_open(&s, flags, HISTORY_THREADS, EVENTS_A_THREAD);
    const char *found = NULL;
    for (int round = 0; round < RACE_CYCLES * WRITE_RACE_CYCLE && !found; round++) {
        write_race_plan_round(r);
        if (s.backend == WS_BACKEND_CPU)
            run_interleaved(r->table, &r->random, HISTORY_THREADS, write_race_run, r);
        else if (by_device_calls)
            must(run_on_device(r->table, r->events, round / WRITE_RACE_CYCLE % 2));
        else
            write_race_run_together(r);
        found = write_race_judge_round(r) ? NULL : text("%s", r->verdict);
    }
    write_race_close(r);
    return found;
}

const char *explore_write_races(subject s)
{
    return race_writes(s, WS_FLAG_INSERT_ONLY | WS_FLAG_BULK, false);
}

const char *explore_device_write_races(subject s)
{
    const char *found = race_writes(s, WS_FLAG_RELAXED | WS_FLAG_INSERT_ONLY | WS_FLAG_BULK, true);
    return found ? found : race_writes(s, WS_FLAG_INSERT_ONLY, true);
}

const char *explore_long_batches(subject s)
{
    return race_long_batches(&s, run_interleaved, LONG_ROUNDS);
}

typedef struct bucket_race {
    race *r;
    uint64_t bucket;
} bucket_race;

static void race_in_bucket(void *context, unsigned racer)
{
    bucket_race *in = context;
    race_step(in->r, racer, in->bucket);
}

const char *explore_adversarial(subject s)
{
    seed_any_simulator(&s);
    ws_table *table = open_subject(&s, 8000, 0);
    race r = race_prepare(table, s.seed);
    random_source random = {s.seed, 0};
    if (s.backend == WS_BACKEND_CUDA)
        race_run(&r);
    for (bucket_race in = {&r, 0}; s.backend == WS_BACKEND_CPU && in.bucket < r.buckets;
         in.bucket++)
        run_interleaved(table, &random, RACERS, race_in_bucket, &in);
    uint64_t wrong = race_finish(&r);
    ws_close(table);
    return wrong ? text("seed %" PRIu64 ": %" PRIu64 " buckets have a duplicate", s.seed, wrong)
                 : NULL;
}
