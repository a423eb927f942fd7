#include "check/history.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

enum { CAPACITY = 36, HOT_KEYS = 4, ROUNDS_A_TIDE = 24, ROUNDS_OF_EBB = 8 };

/* There are more keys than slots, and a third of them share one primary bucket, so that keys
 * overflow, chains grow and cuckoo moves. */
history *history_open(const subject *s)
{
    history *h = allocate(1, sizeof *h);
    h->table = open_subject(s, CAPACITY, 0);
    h->random.seed = s->seed;
    h->keys = key_set_make(s->seed, 0, info_of(h->table).slots * 5 / 4);
    h->states = allocate(h->keys.count, sizeof *h->states);
    for (size_t i = 0; i < h->keys.count / 3; i++)
        h->keys.keys[i] = key_in_bucket(h->table, &h->random, 0);
    h->keys.keys[0] = 0;
    h->keys.keys[1] = UINT64_MAX;
    return h;
}

void history_close(history *h)
{
    ws_close(h->table);
    key_set_free(h->keys);
    free(h->states);
    free(h);
}

/* Half of the threads only query. The others fill the table for some rounds, then drain it. */
void history_plan_round(history *h)
{
    uint64_t erases_in_8 = h->round++ % ROUNDS_A_TIDE < ROUNDS_A_TIDE - ROUNDS_OF_EBB ? 2 : 6;
    for (size_t i = 0; i < HISTORY_EVENTS; i++) {
        event *e = &h->events[i];
        uint64_t draw = random_below(&h->random, 4);
        uint64_t among = draw == 0 ? HOT_KEYS : draw == 1 ? h->keys.count / 3 : h->keys.count;
        *e = (event){.key_index = (uint32_t)random_below(&h->random, among), .op = WS_OP_QUERY};
        e->key = h->keys.keys[e->key_index];
        if (i / EVENTS_A_THREAD % 2)
            e->op = random_below(&h->random, 8) < erases_in_8 ? WS_OP_ERASE : WS_OP_UPSERT;
        /* A value names its key and its event, so a torn or stale pair has no explanation. */
        e->merge = (ws_merge)random_below(&h->random, WS_MERGE_ADD + 1);
        e->value = (uint64_t)(e->key_index + 1) << 48 | h->round << 8 | i;
    }
}

void history_run_thread(void *context, unsigned thread)
{
    history *h = context;
    event *e = h->events + (size_t)thread * EVENTS_A_THREAD;
    for (const event *end = e + EVENTS_A_THREAD; e < end; e++) {
        e->began = __atomic_add_fetch(&h->clock, 1, __ATOMIC_SEQ_CST);
        if (e->op == WS_OP_UPSERT)
            e->status = ws_upsert(h->table, e->key, e->value, e->merge);
        else
            e->status = e->op == WS_OP_ERASE ? ws_erase(h->table, e->key)
                                             : ws_query(h->table, e->key, &e->value);
        e->ended = __atomic_add_fetch(&h->clock, 1, __ATOMIC_SEQ_CST);
    }
}

static void describe(history *h, const event *events, size_t count, uint32_t key_index,
                     key_state after)
{
    static const char *const names[] = {"query", "upsert", "erase"};
    snprintf(h->verdict, sizeof h->verdict,
             "seed %" PRIu64 ", round %" PRIu64 ": no order explains key %#" PRIx64
             " going from %#" PRIx64 " to %#" PRIx64 ":",
             h->random.seed, h->round, h->keys.keys[key_index], h->states[key_index].value,
             after.value);
    for (const event *e = events; e < events + count; e++) {
        size_t used = strlen(h->verdict);
        snprintf(h->verdict + used, sizeof h->verdict - used,
                 "\n  %" PRIu64 "-%" PRIu64 " %s %#" PRIx64 " merge %d: status %d", e->began,
                 e->ended, names[e->op], e->value, (int)e->merge, (int)e->status);
    }
}

bool history_judge_round(history *h)
{
    uint64_t present = 0;
    EXPECT_EQ(
        ws_query_batch(h->table, h->keys.count, h->keys.keys, h->keys.answers, h->keys.results),
        WS_OK);
    for (uint32_t key = 0; key < h->keys.count; key++) {
        event of_key[HISTORY_EVENTS];
        size_t count = 0;
        for (size_t i = 0; i < HISTORY_EVENTS; i++)
            if (h->events[i].key_index == key)
                of_key[count++] = h->events[i];
        EXPECT(count <= 64);
        key_state after = {h->keys.answers[key], h->keys.results[key] == WS_OK};
        if (!is_linearizable(of_key, count, h->states[key], after)) {
            describe(h, of_key, count, key, after);
            return false;
        }
        h->states[key] = after;
        present += after.is_present;
    }
    uint64_t size = ws_size(h->table), pairs = count_pairs(h->table);
    snprintf(h->verdict, sizeof h->verdict,
             "seed %" PRIu64 ", round %" PRIu64 ": %" PRIu64
             " keys are found, but the size is %" PRIu64 " and %" PRIu64 " pairs are stored",
             h->random.seed, h->round, present, size, pairs);
    return size == present && pairs == present;
}
