/* Many threads on the same keys. On a GPU each thread's batches are many tiles. */
#include "tools/warpspeed/adversarial.h"
#include "tools/warpspeed/check/history.h"

enum { THREADS = 4, COPIES = 8, SHARED_KEYS = 8192 };

typedef struct crowd {
    ws_table *table;
    const subject *s;
    size_t distinct;
    ws_op op;
    uint64_t changed; /* keys inserted or erased, by their results */
} crowd;

/* Every thread does every key COPIES times, the copies a warp apart. Half of the CPU threads use
 * point calls. */
static void join_crowd(void *context, unsigned thread)
{
    crowd *c = context;
    key_set set = key_set_make(0, 0, c->distinct * COPIES);
    uint64_t one = 1 & largest_value(info_of(c->table).limits);
    for (size_t i = 0; i < set.count; i++) {
        set.keys[i] = i / ((size_t)32 * COPIES) * 32 + i % 32;
        set.values[i] = one;
    }
    bool by_batch = thread % 2 || c->s->backend == WS_BACKEND_CUDA;
    ws_batch batch = {.size = sizeof batch,
                      .op = c->op,
                      .merge = WS_MERGE_ADD,
                      .count = set.count,
                      .keys = set.keys,
                      .values = set.values,
                      .results = set.results};
    if (by_batch)
        EXPECT_EQ(ws_submit(c->table, &batch), WS_OK);
    for (size_t i = 0; !by_batch && i < set.count; i++)
        set.results[i] =
            (int8_t)(c->op == WS_OP_ERASE ? ws_erase(c->table, set.keys[i])
                                          : ws_upsert(c->table, set.keys[i], one, WS_MERGE_ADD));
    __atomic_fetch_add(&c->changed, count_results(set, c->op == WS_OP_ERASE ? WS_OK : WS_INSERTED),
                       __ATOMIC_RELAXED);
    key_set_free(set);
}

static void expect_each_key_changes_once(const subject *s, ws_table *table, ws_op op)
{
    crowd c = {table, s, scaled(s, SHARED_KEYS), op, 0};
    run_on_threads(THREADS, join_crowd, &c);
    EXPECT_EQ(c.changed, c.distinct);
    expect_size(table, op == WS_OP_ERASE ? 0 : c.distinct);
}

static void expect_no_lost_add(const subject *s, ws_table *table)
{
    key_set set = key_set_for(s, scaled(s, SHARED_KEYS));
    expect_each_key_changes_once(s, table, WS_OP_UPSERT);
    for (size_t i = 0; i < set.count; i++) {
        set.keys[i] = i;
        set.values[i] = (uint64_t)THREADS * COPIES & set.largest_value;
    }
    expect_present(table, set);
    key_set_free(set);
    ws_close(table);
}

void shared_keys_are_inserted_once_and_lose_no_add(const subject *s)
{
    for (uint32_t flags = 0; flags <= WS_FLAG_INSERT_ONLY; flags++)
        expect_no_lost_add(s, open_subject(s, scaled(s, SHARED_KEYS), flags));
}

/* A limit of just the keys that there are must refuse none, whoever holds the last of the room. */
void growth_beneath_threads_loses_no_add(const subject *s)
{
    expect_no_lost_add(s, open_subject(s, 1, WS_FLAG_GROW));
    expect_no_lost_add(
        s, open_limited(s, 1, scaled(s, SHARED_KEYS), WS_FLAG_GROW | WS_FLAG_INSERT_ONLY));
}

void only_one_erase_of_a_key_succeeds(const subject *s)
{
    ws_table *table = open_subject(s, scaled(s, SHARED_KEYS), 0);
    expect_each_key_changes_once(s, table, WS_OP_UPSERT);
    expect_each_key_changes_once(s, table, WS_OP_ERASE);
    ws_close(table);
}

/* Each thread replaces its own keys, one mixed batch at a time, in slots that all compete for. */
static void replace_own_keys(void *context, unsigned thread)
{
    enum { OWN = 32 };
    const crowd *c = context;
    size_t rounds = scaled(c->s, 640);
    key_set set = key_set_make(c->s->seed, (uint64_t)thread << 32, (rounds + 1) * OWN);
    uint8_t ops[2 * OWN];
    for (int i = 0; i < 2 * OWN; i++)
        ops[i] = i < OWN ? WS_OP_ERASE : WS_OP_UPSERT;
    expect_inserts(c->table, key_set_part(set, 0, OWN));
    for (size_t round = 0; round < rounds; round++) {
        key_set both = key_set_part(set, round * OWN, sizeof ops);
        ws_batch batch = {.size = sizeof batch,
                          .count = both.count,
                          .ops = ops,
                          .keys = both.keys,
                          .values = both.values,
                          .results = both.results};
        EXPECT_EQ(ws_submit(c->table, &batch), WS_OK);
        EXPECT(count_results(both, WS_OK) == OWN && count_results(both, WS_INSERTED) == OWN);
        expect_present(c->table, key_set_part(both, OWN, OWN));
    }
    key_set_free(set);
}

void erase_never_clobbers_a_reused_slot(const subject *s)
{
    crowd c = {.table = open_subject(s, (uint64_t)THREADS * 64, 0), .s = s};
    run_on_threads(THREADS, replace_own_keys, &c);
    expect_size(c.table, (uint64_t)THREADS * 32);
    ws_close(c.table);
}

void adversarial_race_leaves_one_copy(const subject *s)
{
    ws_table *table = open_subject(s, scaled(s, 128000), 0);
    race r = race_prepare(table, s->seed);
    race_run(&r);
    EXPECT_EQ(race_finish(&r), 0);
    ws_close(table);
}

static void expect_linearizable(const subject *s, history *h, history_runner *run)
{
    for (size_t round = 0; round < scaled(s, 60); round++) {
        history_plan_round(h);
        run_on_threads(HISTORY_THREADS, run, h);
        if (!history_judge_round(h))
            fail_check("%s", h->verdict);
    }
    history_close(h);
}

void threads_make_linearizable_histories(const subject *s)
{
    expect_linearizable(s, history_open(s, 0), history_run_calls);
}

void batches_make_linearizable_histories(const subject *s)
{
    expect_linearizable(s, history_open(s, 0), history_run_batches);
}

void growing_table_makes_linearizable_histories(const subject *s)
{
    expect_linearizable(s, history_open_growing(s), history_run_every_way);
}
