#include "table/long_batches.h"

#include <string.h>

#include "tools/warpspeed/check/model.h"

enum { CAPACITY = 20000, LONGEST = 9000, SHIFTS = 2 };

/* The first keys are 0 and 1, of which the table stores the one as the other. */
static key_set make_keys(const subject *s, size_t count)
{
    key_set keys = key_set_for(s, count);
    key_set_put(keys, 0, 0);
    key_set_put(keys, 1, 1);
    return keys;
}

typedef struct queried {
    ws_table *table;
    key_set keys, batch; /* half the keys are there */
    bool is_present[2 * CAPACITY];
    size_t chosen[LONGEST];
    random_source random;
} queried;

/* The share of hits changes on the way, and a few of the keys are 0 or 1. */
static void choose_queries(queried *q, size_t count)
{
    static const uint64_t percents[] = {0, 0, 2, 20, 50, 85, 97, 100, 100};
    uint64_t percent = 0, odds_against_zero = UINT64_C(1) << random_below(&q->random, 14);
    for (size_t i = 0; i < count; i++) {
        if (i == 0 || random_below(&q->random, count) < SHIFTS)
            percent = percents[random_below(&q->random, sizeof percents / sizeof *percents)];
        bool hits = random_below(&q->random, 100) < percent;
        q->chosen[i] = random_below(&q->random, odds_against_zero) == 0
                           ? random_below(&q->random, 2)
                           : random_below(&q->random, CAPACITY) + (hits ? 0 : CAPACITY);
        q->batch.keys[i] = q->keys.keys[q->chosen[i]];
    }
}

static void expect_answers(queried *q, size_t count, uint64_t *answers, int8_t *results)
{
    memset(q->batch.answers, 0x55, LONGEST * sizeof *answers);
    memset(q->batch.results, 0x55, LONGEST);
    EXPECT_EQ(ws_query_batch(q->table, count, q->batch.keys, answers, results), WS_OK);
    for (size_t i = 0; i < count; i++) {
        bool is_present = q->is_present[q->chosen[i]];
        EXPECT(!answers || answers[i] == (is_present ? q->keys.values[q->chosen[i]] : 0));
        EXPECT(!results || results[i] == (is_present ? WS_OK : WS_NOT_FOUND));
    }
    EXPECT_EQ(q->batch.results[count], 0x55);
    EXPECT_EQ(q->batch.answers[count], UINT64_C(0x5555555555555555));
}

void long_queries_agree_with_what_is_there(const subject *s)
{
    queried *q = allocate(1, sizeof *q);
    q->table = open_subject(s, CAPACITY, 0);
    q->keys = make_keys(s, (size_t)2 * CAPACITY);
    q->batch = key_set_make(1, 0, LONGEST);
    q->random.seed = s->seed;
    bool erases = is_general(limits_of(s));
    size_t first = erases ? 0 : 2; /* so that the keys 0 and 1 are absent for a time */
    expect_inserts(q->table, key_set_part(q->keys, first, CAPACITY - first));
    for (size_t i = first; i < CAPACITY; i++)
        q->is_present[i] = true;
    for (unsigned round = 0; round < 96; round++) {
        size_t count = 1 + random_below(&q->random, round % 3 ? LONGEST - 1 : 600);
        choose_queries(q, count);
        expect_answers(q, count, q->batch.answers, q->batch.results);
        expect_answers(q, count, NULL, q->batch.results);
        expect_answers(q, count, q->batch.keys, round % 2 ? q->batch.results : NULL);
        size_t special = random_below(&q->random, 2);
        if (q->is_present[special] && !erases)
            continue;
        (q->is_present[special] ? expect_erases
                                : expect_inserts)(q->table, key_set_part(q->keys, special, 1));
        q->is_present[special] ^= true;
    }
    key_set_free(q->keys);
    key_set_free(q->batch);
    ws_close(q->table);
    free(q);
}

/* A run of keys, all different, so that each has one right result. */
static void write_run(ws_table *table, key_set run, key_state *states, ws_op op, ws_merge merge,
                      bool wants_results)
{
    ws_batch batch = {.size = sizeof batch,
                      .op = op,
                      .merge = merge,
                      .count = run.count,
                      .keys = run.keys,
                      .values = op == WS_OP_UPSERT ? run.values : NULL,
                      .results = wants_results ? run.results : NULL};
    EXPECT_EQ(ws_submit(table, &batch), WS_OK);
    for (size_t i = 0; i < run.count; i++) {
        ws_status expected = model_apply(&states[i], op, run.values[i], merge);
        states[i].value &= run.largest_value;
        EXPECT(!wants_results || run.results[i] == expected);
    }
}

static void write_runs(const subject *s, uint32_t flags)
{
    ws_table *table = open_subject(s, CAPACITY, flags);
    key_set keys = make_keys(s, CAPACITY);
    key_state *states = allocate(CAPACITY, sizeof *states);
    random_source random = {s->seed, 0};
    for (unsigned round = 0; round < 60; round++) {
        size_t count = 1 + random_below(&random, round % 3 ? LONGEST : 300);
        size_t first = round % 4 ? random_below(&random, CAPACITY - count + 1) : 0;
        bool erases =
            random_below(&random, 4) == 0 && !(info_of(table).flags & WS_FLAG_INSERT_ONLY);
        ws_merge merge =
            round % 2 ? WS_MERGE_ADD : (ws_merge)random_below(&random, WS_MERGE_OR + 1);
        for (size_t i = first; i < first + count; i++)
            keys.values[i] = random_bits(&random) & keys.largest_value;
        write_run(table, key_set_part(keys, first, count), states + first,
                  erases ? WS_OP_ERASE : WS_OP_UPSERT, merge, round % 5);
        uint64_t size = 0;
        EXPECT_EQ(ws_query_batch(table, CAPACITY, keys.keys, keys.answers, keys.results), WS_OK);
        for (size_t i = 0; i < CAPACITY; size += states[i++].is_present)
            EXPECT(states[i].is_present
                       ? keys.results[i] == WS_OK && keys.answers[i] == states[i].value
                       : keys.results[i] == WS_NOT_FOUND);
        EXPECT_EQ(ws_size(table), size);
        if (round % 10 == 9)
            EXPECT_EQ(count_pairs(table), size);
    }
    free(states);
    key_set_free(keys);
    ws_close(table);
}

void long_writes_match_a_reference_map(const subject *s)
{
    write_runs(s, 0);
    write_runs(s, WS_FLAG_INSERT_ONLY);
    write_runs(s, WS_FLAG_PHASED);
}

/* Returns how many pairs there are. */
static size_t export_all(ws_table *table, bool is_fast, key_set to)
{
    size_t total = 0, count = 1;
    for (uint64_t cursor = 0; count > 0; total += count)
        must((is_fast ? ws_export_fast : ws_export)(table, &cursor, to.count - total,
                                                    to.keys + total, to.values + total, &count));
    return total;
}

void threads_export_and_clear_as_one_does(const subject *s)
{
    enum { KEYS = 40000, ROOM = 3 * KEYS };
    ws_config config = {.capacity = 2 * (uint64_t)KEYS,
                        .flags = flags_needed(limits_of(s), s->backend),
                        .backend = s->backend,
                        .threads = 4};
    ws_table *table = must_exist(try_to_open(s, &config));
    key_set keys = make_keys(s, KEYS), shared = key_set_make(1, 0, ROOM),
            alone = key_set_make(2, 0, ROOM);
    expect_inserts(table, keys);
    for (int is_fast = 0; is_fast < 2; is_fast++) {
        EXPECT_EQ(export_all(table, is_fast, shared), KEYS);
        ws_limit_threads(1);
        EXPECT_EQ(export_all(table, is_fast, alone), KEYS);
        ws_limit_threads(0);
        EXPECT_EQ(memcmp(shared.keys, alone.keys, KEYS * sizeof *alone.keys), 0);
        EXPECT_EQ(memcmp(shared.values, alone.values, KEYS * sizeof *alone.values), 0);
    }
    must(ws_clear(table));
    EXPECT_EQ(export_all(table, true, shared) + ws_size(table), 0);
    ws_close(table);
    key_set_free(keys);
    key_set_free(shared);
    key_set_free(alone);
}
