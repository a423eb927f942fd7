/* Long batches beside each other, whose outcome is known whatever their order. In a round, two
 * threads add to the same new keys, two erase the keys of the round before last, and two add to
 * those of the last round, which a seventh queries. An eighth queries keys that are never there.
 *
 * All the keys are of a few dozen homes, so that slots pass from one to another. */
#include "table/long_batches.h"

enum { CAPACITY = 20000, BATCH = 256, GENERATIONS = 4, WRITERS = 6, THREADS = 8, HOMES = 40 };
enum { INSERTERS, UPDATERS, ERASERS }; /* also the age of their keys */

typedef struct long_race {
    ws_table *table;
    key_set keys; /* each generation's, and then the absent ones */
    key_set own[THREADS];
    unsigned round;
} long_race;

static key_set generation(const long_race *r, unsigned age)
{
    return key_set_part(r->keys, (size_t)((r->round + GENERATIONS - age) % GENERATIONS) * BATCH,
                        BATCH);
}

static void run_own_batch(void *context, unsigned thread)
{
    long_race *r = context;
    key_set own = r->own[thread];
    key_set keys = thread < WRITERS    ? generation(r, thread / 2)
                   : thread == WRITERS ? generation(r, UPDATERS)
                                       : key_set_part(r->keys, (size_t)GENERATIONS * BATCH, BATCH);
    if (thread >= WRITERS)
        must(ws_query_batch(r->table, BATCH, keys.keys, own.answers, own.results));
    else if (thread / 2 == ERASERS)
        must(ws_erase_batch(r->table, BATCH, keys.keys, own.results));
    else
        must(ws_upsert_batch(r->table, BATCH, keys.keys, keys.values, WS_MERGE_ADD, own.results));
}

static bool gave(const long_race *r, size_t pair, size_t i, ws_status one, ws_status other)
{
    int8_t a = r->own[2 * pair].results[i], b = r->own[2 * pair + 1].results[i];
    return (a == one && b == other) || (a == other && b == one);
}

static bool holds_times(const long_race *r, unsigned age, size_t i, uint64_t times)
{
    uint64_t value;
    key_set keys = generation(r, age);
    ws_status status = ws_query(r->table, keys.keys[i], &value);
    return status == (times ? WS_OK : WS_NOT_FOUND) && value == times * keys.values[i];
}

static const char *judge_round(const long_race *r)
{
    for (size_t i = 0; i < BATCH; i++) {
        uint64_t added = generation(r, UPDATERS).values[i], seen = r->own[WRITERS].answers[i];
        if (!gave(r, INSERTERS, i, WS_INSERTED, WS_OK) || !holds_times(r, INSERTERS, i, 2))
            return "a key was not inserted once";
        if (!gave(r, UPDATERS, i, WS_OK, WS_OK) || !holds_times(r, UPDATERS, i, 4))
            return "an add went astray";
        if (!gave(r, ERASERS, i, WS_OK, WS_NOT_FOUND) || !holds_times(r, ERASERS, i, 0))
            return "a key was not erased once";
        if (r->own[WRITERS].results[i] != WS_OK ||
            (seen != 2 * added && seen != 3 * added && seen != 4 * added))
            return "a query gave what its key never had";
        if (r->own[WRITERS + 1].results[i] != WS_NOT_FOUND)
            return "a query found a key that was never there";
    }
    return ws_size(r->table) == UINT64_C(2) * BATCH ? NULL : "the size is wrong";
}

const char *race_long_batches(const subject *s, thread_runner *run, unsigned rounds)
{
    random_source random = {s->seed, 0};
    long_race r = {open_subject(s, CAPACITY, 0),
                   key_set_make(1, 0, (size_t)(GENERATIONS + 1) * BATCH),
                   {{0}},
                   0};
    for (size_t i = 0; i < r.keys.count; i++) {
        do
            key_set_put(r.keys, i, random_bits(&random));
        while (ws_primary_bucket(r.table, r.keys.keys[i]) >=
               HOMES * 28 / info_of(r.table).bucket_slots);
    }
    for (size_t i = 0; i < THREADS; i++)
        r.own[i] = key_set_make(1, 0, BATCH);
    expect_inserts(r.table, generation(&r, ERASERS));
    run_own_batch(&r, 2 * UPDATERS);
    run_own_batch(&r, 2 * UPDATERS);
    const char *found = NULL;
    for (; r.round < rounds && !found; r.round++) {
        run(r.table, &random, THREADS, run_own_batch, &r);
        found = judge_round(&r);
    }
    for (size_t i = 0; i < THREADS; i++)
        key_set_free(r.own[i]);
    key_set_free(r.keys);
    ws_close(r.table);
    return found;
}

static void on_real_threads(ws_table *table, random_source *random, unsigned threads,
                            void (*work)(void *context, unsigned thread), void *context)
{
    (void)table;
    (void)random;
    run_on_threads(threads, work, context);
}

void long_batches_race_on_threads(const subject *s)
{
    const char *found = race_long_batches(s, on_real_threads, 100);
    if (found)
        fail_check("%s", found);
}
