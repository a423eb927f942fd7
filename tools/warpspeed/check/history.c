#include "tools/warpspeed/check/history.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

enum { CAPACITY = 36, HOT_KEYS = 4, CROWD = 28, ROUNDS_A_CYCLE = 25, EVENTS_A_BATCH = 4 };

/* There are more keys than slots, and a crowd of them shares one primary bucket, so that keys
 * overflow, chains grow and cuckoo moves. */
history *history_open(const subject *s)
{
    history *h = allocate(1, sizeof *h);
    h->table = open_subject(s, CAPACITY, 0);
    h->random.seed = s->seed;
    h->keys = key_set_make(s->seed, 0, info_of(h->table).slots * 5 / 4);
    h->states = allocate(h->keys.count, sizeof *h->states);
    for (size_t i = 0; i < CROWD; i++)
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

/* Most rounds keep the table nearly full at random. Then one inserts the crowd in order, and the
 * next erases it in that order, emptying whole buckets on the way to the keys that are being
 * queried. */
static void plan_event(history *h, size_t index)
{
    event *e = &h->events[index];
    size_t thread = index / EVENTS_A_THREAD;
    uint64_t phase = h->round % ROUNDS_A_CYCLE, draw = random_below(&h->random, 8);
    uint64_t key = random_below(&h->random, draw == 0 ? HOT_KEYS : h->keys.count);
    ws_op op = random_below(&h->random, 4) ? WS_OP_UPSERT : WS_OP_ERASE;
    if (phase < 3 && thread < HISTORY_WRITERS) {
        key = (index % EVENTS_A_THREAD * HISTORY_WRITERS + thread) % h->keys.count;
        op = phase == 1 ? WS_OP_UPSERT : WS_OP_ERASE;
    } else if (phase == 2) {
        key = CROWD - 1 - random_below(&h->random, CROWD / 2);
    }
    /* A value names its key and its event, so a torn or stale pair has no explanation. */
    *e = (event){.key = h->keys.keys[key],
                 .key_index = (uint32_t)key,
                 .value = (key + 1) << 48 | h->round << 16 | index,
                 .op = thread < HISTORY_WRITERS ? op : WS_OP_QUERY,
                 .merge = (ws_merge)random_below(&h->random, WS_MERGE_ADD + 1)};
}

void history_plan_round(history *h)
{
    h->round++;
    for (size_t i = 0; i < HISTORY_EVENTS; i++)
        plan_event(h, i);
}

void history_run_calls(void *context, unsigned thread)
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

/* The events take the first one's merge, and all last as long as their batch. */
static void run_batch(history *h, event *events)
{
    uint8_t ops[EVENTS_A_BATCH];
    uint64_t keys[EVENTS_A_BATCH], values[EVENTS_A_BATCH];
    int8_t results[EVENTS_A_BATCH];
    ws_batch batch = {.size = sizeof batch,
                      .merge = events->merge,
                      .count = EVENTS_A_BATCH,
                      .ops = ops,
                      .keys = keys,
                      .values = values,
                      .answers = values,
                      .results = results};
    for (size_t i = 0; i < EVENTS_A_BATCH; i++) {
        ops[i] = (uint8_t)events[i].op;
        keys[i] = events[i].key;
        values[i] = events[i].value;
    }
    uint64_t began = __atomic_add_fetch(&h->clock, 1, __ATOMIC_SEQ_CST);
    ws_status status = ws_submit(h->table, &batch);
    uint64_t ended = __atomic_add_fetch(&h->clock, 1, __ATOMIC_SEQ_CST);
    EXPECT(status == WS_OK || status == WS_ERR_FULL);
    for (size_t i = 0; i < EVENTS_A_BATCH; i++) {
        events[i].began = began;
        events[i].ended = ended;
        events[i].merge = batch.merge;
        events[i].value = values[i];
        events[i].status = (ws_status)results[i];
    }
}

void history_run_batches(void *context, unsigned thread)
{
    history *h = context;
    for (size_t first = 0; first < EVENTS_A_THREAD; first += EVENTS_A_BATCH)
        run_batch(h, h->events + (size_t)thread * EVENTS_A_THREAD + first);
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
