#include "concurrency/explore.h"

#include <inttypes.h>

#include "concurrency/interleaver.h"
#include "support/images.h"
#include "table/long_batches.h"
#include "tools/warpspeed/adversarial.h"
#include "tools/warpspeed/check/history.h"

enum { TABLES = 3, CPU_ROUNDS = 300, GPU_ROUNDS = 100, LONG_ROUNDS = 150 };

void seed_any_simulator(const subject *s)
{
    const gpusim_controls *simulator = s->backend == WS_BACKEND_CUDA ? find_simulator() : NULL;
    if (simulator)
        simulator->seed(s->seed);
}

/* Odd rounds use the one-thread calls, and even ones the tile calls. */
static bool run_round_on_device(history *h)
{
    ws_view view;
    event *events = copy_to_table(h->table, h->events, sizeof h->events);
    uint64_t *clock = must_exist(ws_alloc(h->table, sizeof *clock, WS_MEMORY_DEVICE));
    must(ws_get_view(h->table, &view));
    ws_kernel *kernel = must_exist(
        ws_link(h->table, IMAGE(history_image), h->round % 2 ? "record_threads" : "record_tiles"));
    ws_status status = ws_launch(kernel, (uint64_t)HISTORY_THREADS * view.tile,
                                 (void *[]){&view, &events, &clock}, NULL);
    if (status == WS_OK)
        status = ws_copy(h->table, h->events, events, sizeof h->events);
    snprintf(h->verdict, sizeof h->verdict, "seed %" PRIu64 ": %s", h->random.seed,
             ws_last_error());
    ws_free(h->table, events, WS_MEMORY_DEVICE);
    ws_free(h->table, clock, WS_MEMORY_DEVICE);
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

const char *explore_relaxed_histories(subject s)
{
    return explore_rounds(s, WS_FLAG_RELAXED, history_run_calls);
}

const char *explore_batch_histories(subject s)
{
    return explore_rounds(s, 0, history_run_batches);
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
