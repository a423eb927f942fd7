#include "tools/warpspeed/adversarial.h"

#include <pthread.h>
#include <stdlib.h>

#include "tools/common/keys.h"
#include "tools/common/tables.h"

enum { ERASER = 1, WARP = 32, BUCKETS_BETWEEN_BARRIERS = 4096 };

static void find_two_keys_a_bucket(race *r, random_source *random)
{
    for (uint64_t missing = 2 * r->buckets; missing > 0;) {
        uint64_t key = random_bits(random), bucket = ws_primary_bucket(r->table, key);
        if (key == 0 || r->contested[bucket])
            continue;
        *(r->in_the_way[bucket] ? &r->contested[bucket] : &r->in_the_way[bucket]) = key;
        missing--;
    }
}

race race_prepare(ws_table *table, uint64_t seed)
{
    race r = {.table = table, .buckets = ws_bucket_count(table)};
    random_source random = {seed, 0};
    r.in_the_way = allocate(r.buckets, sizeof(uint64_t));
    r.contested = allocate(r.buckets, sizeof(uint64_t));
    for (int racer = 0; racer < RACERS; racer++)
        r.results[racer] = allocate(r.buckets, 1);
    find_two_keys_a_bucket(&r, &random);
    must(ws_upsert_batch(table, r.buckets, r.in_the_way, r.in_the_way, WS_MERGE_REPLACE, NULL));

    uint64_t room = info_of(table).slots * 9 / 10;
    r.bystanders = room > 2 * r.buckets ? room - 2 * r.buckets : 0;
    uint64_t *keys = allocate(r.bystanders, sizeof *keys);
    for (uint64_t i = 0; i < r.bystanders; i++)
        keys[i] = random_bits(&random);
    must(ws_upsert_batch(table, r.bystanders, keys, keys, WS_MERGE_REPLACE, NULL));
    free(keys);
    return r;
}

void race_step(race *r, unsigned racer, uint64_t bucket)
{
    ws_status status = racer == ERASER ? ws_erase(r->table, r->in_the_way[bucket])
                                       : ws_upsert(r->table, r->contested[bucket], 1, WS_MERGE_ADD);
    r->results[racer][bucket] = (int8_t)status;
}

typedef struct threaded_race {
    race *r;
    pthread_barrier_t barrier;
} threaded_race;

static void run_racer(void *context, unsigned racer)
{
    threaded_race *threaded = context;
    for (uint64_t bucket = 0; bucket < threaded->r->buckets; bucket++) {
        if (bucket % BUCKETS_BETWEEN_BARRIERS == 0)
            pthread_barrier_wait(&threaded->barrier);
        race_step(threaded->r, racer, bucket);
    }
}

/* The three operations of a bucket go to the same lane of three neighbouring warps. */
static uint64_t place_in_batch(const race *r, uint64_t racer, uint64_t bucket)
{
    uint64_t first = bucket / WARP * WARP,
             width = r->buckets - first < WARP ? r->buckets - first : WARP;
    return first * RACERS + racer * width + bucket % WARP;
}

static void run_in_one_kernel(race *r)
{
    uint64_t count = RACERS * r->buckets, *keys = allocate(count, sizeof *keys);
    uint8_t *ops = allocate(count, 1);
    int8_t *results = allocate(count, 1);
    for (uint64_t i = 0; i < count; i++) {
        uint64_t place = place_in_batch(r, i % RACERS, i / RACERS);
        ops[place] = i % RACERS == ERASER ? WS_OP_ERASE : WS_OP_UPSERT;
        keys[place] = (i % RACERS == ERASER ? r->in_the_way : r->contested)[i / RACERS];
    }
    must(ws_submit(r->table, &(ws_batch){.size = sizeof(ws_batch),
                                         .merge = WS_MERGE_ADD,
                                         .count = count,
                                         .ops = ops,
                                         .keys = keys,
                                         .value = 1,
                                         .results = results}));
    for (uint64_t i = 0; i < count; i++)
        r->results[i % RACERS][i / RACERS] = results[place_in_batch(r, i % RACERS, i / RACERS)];
    free(keys);
    free(ops);
    free(results);
}

void race_run(race *r)
{
    if (info_of(r->table).backend == WS_BACKEND_CUDA) {
        run_in_one_kernel(r);
        return;
    }
    threaded_race threaded = {.r = r};
    pthread_barrier_init(&threaded.barrier, NULL, RACERS);
    run_on_threads(RACERS, run_racer, &threaded);
    pthread_barrier_destroy(&threaded.barrier);
}

typedef struct census {
    const race *r;
    uint8_t *copies; /* of each contested key that has both additions */
    uint64_t pairs;
} census;

static void count_copies(void *context, const uint64_t *keys, const uint64_t *values, size_t count)
{
    census *c = context;
    c->pairs += count;
    for (size_t i = 0; i < count; i++) {
        uint64_t bucket = keys[i] ? ws_primary_bucket(c->r->table, keys[i]) : 0;
        if (keys[i] == c->r->contested[bucket] && values[i] == 2)
            c->copies[bucket]++;
    }
}

uint64_t race_finish(race *r)
{
    census c = {r, allocate(r->buckets, 1), 0};
    for_all_pairs(r->table, count_copies, &c);
    uint64_t wrong = 0;
    for (uint64_t bucket = 0; bucket < r->buckets; bucket++) {
        int inserts =
            (r->results[0][bucket] == WS_INSERTED) + (r->results[2][bucket] == WS_INSERTED);
        wrong += c.copies[bucket] != 1 || inserts != 1 || r->results[ERASER][bucket] != WS_OK;
    }
    for (int racer = 0; racer < RACERS; racer++)
        free(r->results[racer]);
    free(r->in_the_way);
    free(r->contested);
    free(c.copies);
    return wrong ? wrong : c.pairs != r->buckets + r->bystanders;
}
