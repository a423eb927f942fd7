/* Mixed batches on a tiny, crowded table. In each, a key is only added to, or only erased, or left
 * alone, so its state afterwards is known whatever the order. */
#include <inttypes.h>

#include "concurrency/explore.h"

enum { CAPACITY = 80, CROWD = 40, MOST_KEYS = 320, BATCH = 512, ROUNDS = 250, ROUNDS_A_CYCLE = 5 };

typedef struct churn {
    ws_table *table;
    uint32_t flags;
    random_source random;
    key_set keys;                /* a value of 0 stands for an absent key */
    uint8_t fate[MOST_KEYS];     /* the operation that it gets beside queries */
    uint64_t after[MOST_KEYS];   /* its value after the batch */
    uint32_t changes[MOST_KEYS]; /* the operations that inserted or erased it */
    size_t chosen[BATCH];
    uint8_t ops[BATCH];
    key_set batch;
} churn;

static void plan_batch(churn *c, unsigned round)
{
    size_t count = c->keys.count;
    for (size_t key = 0; key < count; key++) {
        uint64_t draw = random_below(&c->random, 8);
        /* Now and then most of the crowd leaves, which empties its first buckets. */
        bool leaves = round % ROUNDS_A_CYCLE == 0 && key < CROWD ? draw < 7 : draw < 2;
        c->fate[key] = leaves && !(c->flags & WS_FLAG_INSERT_ONLY) ? WS_OP_ERASE
                       : c->keys.values[key] && draw % 2           ? WS_OP_QUERY
                                                                   : WS_OP_UPSERT;
    }
    for (size_t i = 0; i < BATCH; i++) {
        size_t key = c->chosen[i] = random_below(&c->random, count);
        c->ops[i] = random_below(&c->random, 2) ? c->fate[key] : WS_OP_QUERY;
        c->batch.keys[i] = c->keys.keys[key];
        c->batch.values[i] = (key + 1) << 32 | 1;
    }
}

/* Each add carries its key's number, so a value that is torn, or another key's, shows. */
static bool is_possible_answer(const churn *c, size_t i)
{
    size_t key = c->chosen[i];
    uint64_t before = c->keys.values[key], answer = c->batch.answers[i];
    if (c->batch.results[i] != WS_OK)
        return before == 0 || c->fate[key] == WS_OP_ERASE;
    return answer != 0 && answer >> 32 == (uint32_t)answer * (key + 1) && answer >= before &&
           (answer == before || answer <= c->after[key]);
}

static const char *judge_batch(churn *c)
{
    key_set keys = c->keys;
    memcpy(c->after, keys.values, keys.count * sizeof *c->after);
    memset(c->changes, 0, sizeof c->changes);
    for (size_t i = 0; i < BATCH; i++) {
        size_t key = c->chosen[i];
        int8_t result = c->batch.results[i];
        if (c->ops[i] != WS_OP_QUERY && result >= 0)
            c->after[key] = c->ops[i] == WS_OP_ERASE ? 0 : c->after[key] + c->batch.values[i];
        c->changes[key] += result == WS_INSERTED || (c->ops[i] == WS_OP_ERASE && result == WS_OK);
    }
    for (size_t i = 0; i < BATCH; i++)
        if (c->ops[i] == WS_OP_QUERY && !is_possible_answer(c, i))
            return text("a query of key %zu gave %#" PRIx64, c->chosen[i], c->batch.answers[i]);
    must(ws_query_batch(c->table, keys.count, keys.keys, keys.answers, keys.results));
    uint64_t present = 0;
    for (size_t key = 0; key < keys.count; key++) {
        if (keys.answers[key] != c->after[key] ||
            c->changes[key] != ((keys.values[key] != 0) != (c->after[key] != 0)))
            return text("key %zu came or went %u times, and has %#" PRIx64 " for %#" PRIx64, key,
                        c->changes[key], keys.answers[key], c->after[key]);
        present += (keys.values[key] = c->after[key]) != 0;
    }
    return count_pairs(c->table) == present ? NULL : "a pair is left over";
}

static const char *run_churn(subject s, uint32_t flags, unsigned rounds)
{
    seed_any_simulator(&s);
    churn c = {
        open_subject(&s, CAPACITY, flags), flags, {s.seed, 0}, .batch = key_set_make(1, 0, BATCH)};
    c.keys = key_set_make(s.seed, 0, info_of(c.table).slots * 5 / 4);
    EXPECT(c.keys.count <= MOST_KEYS);
    for (size_t i = 0; i < CROWD; i++)
        c.keys.keys[i] = i ? key_in_bucket(c.table, &c.random, 0) : 0;
    const char *found = NULL;
    for (unsigned round = 0; round < rounds && !found; round++) {
        if (round == 0 || (flags & WS_FLAG_INSERT_ONLY)) {
            must(ws_clear(c.table));
            memset(c.keys.values, 0, c.keys.count * sizeof *c.keys.values);
        }
        plan_batch(&c, round);
        ws_status status = ws_submit(c.table, &(ws_batch){.merge = WS_MERGE_ADD,
                                                          .count = BATCH,
                                                          .ops = c.ops,
                                                          .keys = c.batch.keys,
                                                          .values = c.batch.values,
                                                          .answers = c.batch.answers,
                                                          .results = c.batch.results});
        found = status == WS_OK || status == WS_ERR_FULL ? judge_batch(&c) : ws_last_error();
        found = found ? text("seed %" PRIu64 ", round %u: %s", s.seed, round, found) : NULL;
    }
    key_set_free(c.keys);
    key_set_free(c.batch);
    ws_close(c.table);
    return found;
}

const char *explore_batch_churn(subject s)
{
    const char *found = run_churn(s, 0, ROUNDS);
    return found ? found : run_churn(s, WS_FLAG_INSERT_ONLY, ROUNDS / 5);
}
