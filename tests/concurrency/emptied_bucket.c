/* In each of many homes, a bucket's last key is erased while a key beyond it is queried. */
#include <inttypes.h>

#include "concurrency/explore.h"

enum { HOMES = 8, QUERIES_A_HOME = 63, ROUNDS = 60 };

static bool race_erases_with_queries(ws_table *table, key_set erased, key_set kept)
{
    uint8_t ops[HOMES * (QUERIES_A_HOME + 1)];
    key_set batch = key_set_make(1, 0, sizeof ops);
    for (size_t i = 0; i < batch.count; i++) {
        /* The erases are in different warps, which would otherwise wait for each other. */
        ops[i] = i % (QUERIES_A_HOME + 1) == 0 ? WS_OP_ERASE : WS_OP_QUERY;
        batch.keys[i] =
            ops[i] == WS_OP_ERASE ? erased.keys[i / (QUERIES_A_HOME + 1)] : kept.keys[i % HOMES];
    }
    must(ws_submit(table, &(ws_batch){.count = batch.count,
                                      .ops = ops,
                                      .keys = batch.keys,
                                      .answers = batch.answers,
                                      .results = batch.results}));
    size_t wrong = 0;
    for (size_t i = 0; i < batch.count; i++)
        wrong += batch.results[i] != WS_OK;
    key_set_free(batch);
    return wrong == 0;
}

const char *explore_emptied_buckets(subject s)
{
    seed_any_simulator(&s);
    ws_table *table = open_subject(&s, 2000, 0);
    size_t slots = info_of(table).bucket_slots;
    random_source random = {s.seed, 0};
    key_set crowds = key_set_make(1, 0, (2 * slots + 1) * HOMES);
    for (size_t i = 0; i < crowds.count; i++)
        key_set_put(crowds, i, key_in_bucket(table, &random, i % HOMES));
    const char *found = NULL;
    for (int round = 0; round < ROUNDS && !found; round++) {
        must(ws_clear(table));
        expect_inserts(table, key_set_part(crowds, 0, slots * HOMES));
        expect_inserts(table, key_set_part(crowds, slots * HOMES, slots * HOMES));
        key_set kept = key_set_part(crowds, 2 * slots * HOMES, HOMES);
        expect_inserts(table, kept);
        expect_erases(table, key_set_part(crowds, (slots + 1) * HOMES, (slots - 1) * HOMES));
        if (!race_erases_with_queries(table, key_set_part(crowds, slots * HOMES, HOMES), kept))
            found = text("seed %" PRIu64 ", round %d: a key that stayed was missed", s.seed, round);
    }
    key_set_free(crowds);
    ws_close(table);
    return found;
}
