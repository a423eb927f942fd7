#include "tools/warpspeed/check/history.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

enum {
    CAPACITY = 36,
    HOT_KEYS = 4,
    CROWD = 28,
    ROUNDS_A_CYCLE = 25,
    ROUNDS_TO_FILL = 3,
    EVENTS_A_BATCH = 4
};

/* There are more keys than slots, and a crowd of them shares one primary bucket, so that keys
 * overflow, chains grow and cuckoo moves. */
history *history_open(const subject *s, uint32_t flags)
{
    history *h = allocate(1, sizeof *h);
    h->table = open_subject(s, CAPACITY, flags);
    h->random.seed = s->seed;
    h->keys = key_set_for(s, info_of(h->table).slots * 5 / 4);
    h->states = allocate(h->keys.count, sizeof *h->states);
    for (size_t i = 0; i < CROWD; i++)
        h->keys.keys[i] = key_in_bucket(h->table, &h->random, 0);
    h->keys.keys[0] = 0;
    h->keys.keys[1] = largest_key(info_of(h->table).limits);
    h->erases = !(info_of(h->table).flags & WS_FLAG_INSERT_ONLY);
    return h;
}

history *history_open_growing(const subject *s)
{
    history *h = history_open(s, 0);
    ws_close(h->table);
    h->table = open_subject(s, 1, WS_FLAG_GROW);
    h->grows = true;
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
    if (!h->erases && op == WS_OP_ERASE)
        op = WS_OP_UPSERT;
    /* A value names its key and its event, so a torn or stale pair has no explanation. */
    uint64_t value = h->keys.largest_value == UINT64_MAX
                         ? (key + 1) << 48 | h->round << 16 | index
                         : ((key + 1) << 16 | h->round % 256 << 8 | index) & h->keys.largest_value;
    *e = (event){.key = h->keys.keys[key],
                 .key_index = (uint32_t)key,
                 .value = value,
                 .op = thread < HISTORY_WRITERS ? op : WS_OP_QUERY,
                 .merge = (ws_merge)random_below(&h->random, WS_MERGE_ADD + 1)};
}

void history_plan_round(history *h)
{
    if (!h->erases && h->round % ROUNDS_TO_FILL == 0) {
        EXPECT_EQ(ws_clear(h->table), WS_OK);
        memset(h->states, 0, h->keys.count * sizeof *h->states);
    }
    if (h->grows)
        EXPECT_EQ(ws_rehash(h->table, 0), WS_OK);
    h->round++;
    for (size_t i = 0; i < HISTORY_EVENTS; i++)
        plan_event(h, i);
}

static ws_action apply_event(void *context, uint64_t key, uint64_t *value, bool found)
{
    const event *e = context;
    key_state state = {*value, found};
    (void)key;
    model_apply(&state, e->op, e->value, e->merge);
    *value = state.value;
    return e->op == WS_OP_ERASE ? WS_ACTION_ERASE : WS_ACTION_STORE;
}

static ws_status make_call(ws_table *table, event *e, bool by_callback)
{
    if (e->op == WS_OP_QUERY)
        return ws_query(table, e->key, &e->value);
    if (!by_callback)
        return e->op == WS_OP_ERASE ? ws_erase(table, e->key)
                                    : ws_upsert(table, e->key, e->value, e->merge);
    ws_status status = ws_upsert_with(table, e->key, apply_event, e);
    return status == WS_ERASED ? WS_OK : status;
}

static void run_calls(history *h, event *events, size_t count, bool by_callback)
{
    for (event *e = events; e < events + count; e++) {
        e->began = __atomic_add_fetch(&h->clock, 1, __ATOMIC_SEQ_CST);
        e->status = make_call(h->table, e, by_callback);
        e->ended = __atomic_add_fetch(&h->clock, 1, __ATOMIC_SEQ_CST);
    }
}

void history_run_calls(void *context, unsigned thread)
{
    history *h = context;
    run_calls(h, h->events + (size_t)thread * EVENTS_A_THREAD, EVENTS_A_THREAD, false);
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
    if (memcmp(ops, ops + 1, sizeof ops - 1) == 0) {
        batch.op = events->op;
        batch.ops = NULL;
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

void history_run_every_way(void *context, unsigned thread)
{
    history *h = context;
    bool has_callbacks = h->erases && info_of(h->table).backend == WS_BACKEND_CPU;
    for (size_t first = 0; first < EVENTS_A_THREAD; first += EVENTS_A_BATCH) {
        event *events = h->events + (size_t)thread * EVENTS_A_THREAD + first;
        uint64_t way = (h->round + thread + first) % 3;
        if (way == 0)
            run_batch(h, events);
        else
            run_calls(h, events, EVENTS_A_BATCH, way == 1 && has_callbacks);
        for (size_t i = 0; h->grows && i < EVENTS_A_BATCH; i++)
            EXPECT(events[i].status >= WS_OK);
        if (h->grows && thread == HISTORY_WRITERS)
            EXPECT_EQ(ws_rehash(h->table, 0), WS_OK);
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
