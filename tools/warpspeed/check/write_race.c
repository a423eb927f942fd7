#include "tools/warpspeed/check/write_race.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "tools/warpspeed/check/model.h"

enum { CROWD = 12, THREADS = 4, KEYS = 8192 };

/* The first keys share a home, so that different keys also race for one slot. */
write_race *write_race_open(const subject *s, uint32_t flags, unsigned threads, size_t keys)
{
    write_race *r = allocate(1, sizeof *r);
    *r = (write_race){.table = open_subject(s, keys, flags),
                      .random = {s->seed, 0},
                      .keys = key_set_for(s, keys),
                      .threads = threads,
                      .events = allocate(threads * keys, sizeof(event))};
    for (size_t i = 1; i < CROWD; i++)
        r->keys.keys[i] = key_in_bucket(r->table, &r->random, 0);
    r->keys.keys[0] = 0;
    return r;
}

void write_race_close(write_race *r)
{
    ws_close(r->table);
    key_set_free(r->keys);
    free(r->events);
    free(r);
}

/* Some are 0, which is also what a slot holds before its first value. Doubles are small whole
 * numbers, whose sum is the same in any order. */
static uint64_t draw_value(write_race *r, ws_merge merge)
{
    uint64_t value = random_bits(&r->random), bit = UINT64_C(1) << value % 64;
    double number = (double)(value % 200) - 100;
    if (random_below(&r->random, UINT64_C(2) * r->threads) == 0)
        return 0;
    if (merge == WS_MERGE_AND || merge == WS_MERGE_OR)
        value = merge == WS_MERGE_OR ? bit : ~bit;
    if ((merge == WS_MERGE_ADD_F64 || merge >= WS_MERGE_MIN_F64) &&
        r->keys.largest_value == UINT64_MAX)
        memcpy(&value, &number, sizeof value);
    return value & r->keys.largest_value;
}

void write_race_plan_round(write_race *r)
{
    uint32_t capabilities = info_of(r->table).capabilities;
    ws_merge last = capabilities & WS_CAN_SIGNED_MERGES ? WS_MERGE_MAX_F64 : WS_MERGE_ADD_F64;
    ws_merge merge = (ws_merge)(r->round / 2 % (last + 1));
    bool fetches = r->round++ % 2 && (capabilities & WS_CAN_FETCH);
    EXPECT_EQ(ws_clear(r->table), WS_OK);
    for (size_t thread = 0, count = r->keys.count; thread < r->threads; thread++) {
        size_t first = random_below(&r->random, 3);
        for (size_t i = 0; i < count; i++)
            r->events[thread * count + i] = (event){.key = r->keys.keys[(first + i) % count],
                                                    .key_index = (uint32_t)((first + i) % count),
                                                    .value = draw_value(r, merge),
                                                    .op = WS_OP_UPSERT,
                                                    .merge = merge,
                                                    .fetches = fetches};
    }
}

static void run_as_batch(ws_table *table, event *events, size_t count)
{
    key_set set = key_set_make(0, 0, count);
    for (size_t i = 0; i < count; i++) {
        set.keys[i] = events[i].key;
        set.values[i] = events[i].value;
    }
    EXPECT_EQ(events->fetches
                  ? ws_fetch_upsert_batch(table, count, set.keys, set.values, events->merge,
                                          set.answers, set.results)
                  : ws_upsert_batch(table, count, set.keys, set.values, events->merge, set.results),
              WS_OK);
    for (size_t i = 0; i < count; i++) {
        events[i].earlier = set.answers[i];
        events[i].status = (ws_status)set.results[i];
    }
    key_set_free(set);
}

void write_race_run(void *context, unsigned thread)
{
    write_race *r = context;
    event *e = r->events + thread * r->keys.count;
    if (e->fetches || thread % 2)
        run_as_batch(r->table, e, r->keys.count);
    else
        for (const event *end = e + r->keys.count; e < end; e++)
            e->status = ws_upsert(r->table, e->key, e->value, e->merge);
}

void write_race_run_together(write_race *r)
{
    run_as_batch(r->table, r->events, r->threads * r->keys.count);
}

/* What the upserts of one key came to. */
typedef struct tally {
    key_state in_order;
    uint64_t inserts, failures, inserted_value;
    /* The values that fetches left, less those that they got, as a sum of their hashes. If the
     * fetches make one chain, all but the final value cancel. */
    uint64_t balance;
    bool gave_final_value;
} tally;

static void add_event(tally *t, const event *e, uint64_t final, uint64_t largest)
{
    bool inserted = e->status == WS_INSERTED;
    model_apply(&t->in_order, WS_OP_UPSERT, e->value, e->merge);
    t->in_order.value &= largest;
    t->inserts += inserted;
    t->failures += inserted ? e->fetches && e->earlier != 0 : e->status != WS_OK;
    t->inserted_value = inserted ? e->value : t->inserted_value;
    t->gave_final_value |= e->value == final;
    t->balance += inserted ? nth_key(1, e->value)
                           : nth_key(1, model_merge(e->earlier, e->value, e->merge) & largest) -
                                 nth_key(1, e->earlier);
}

static const char *fault_of(const tally *t, const event *any, uint64_t final)
{
    if (t->inserts != 1 || t->failures > 0)
        return "was not inserted once";
    if (any->fetches && t->balance != nth_key(1, final))
        return "gave earlier values that make no chain";
    bool is_right = any->merge == WS_MERGE_REPLACE ? t->gave_final_value
                    : any->merge == WS_MERGE_KEEP  ? final == t->inserted_value
                                                   : final == t->in_order.value;
    return is_right ? NULL : "has the wrong value";
}

bool write_race_judge_round(write_race *r)
{
    key_set keys = r->keys;
    tally *tallies = allocate(keys.count, sizeof *tallies);
    EXPECT_EQ(ws_query_batch(r->table, keys.count, keys.keys, keys.answers, keys.results), WS_OK);
    for (const event *e = r->events; e < r->events + r->threads * keys.count; e++)
        add_event(&tallies[e->key_index], e, keys.answers[e->key_index], keys.largest_value);
    const char *fault = NULL;
    for (size_t i = 0; i < keys.count && !fault; i++)
        fault = keys.results[i] == WS_OK ? fault_of(&tallies[i], r->events, keys.answers[i])
                                         : "was lost";
    if (!fault && (ws_size(r->table) != keys.count || count_pairs(r->table) != keys.count))
        fault = "has two copies";
    snprintf(r->verdict, sizeof r->verdict,
             "seed %" PRIu64 ", round %" PRIu64 ", merge %d%s: a key %s", r->random.seed, r->round,
             (int)r->events->merge, r->events->fetches ? ", fetching" : "",
             fault ? fault : "is right");
    free(tallies);
    return !fault;
}

void racing_writes_leave_one_copy_with_the_right_value(const subject *s)
{
    bool on_cpu = s->backend == WS_BACKEND_CPU;
    write_race *r = write_race_open(s, WS_FLAG_INSERT_ONLY | WS_FLAG_BULK, on_cpu ? THREADS : 12,
                                    on_cpu ? KEYS : 16);
    for (int round = 0; round < WRITE_RACE_CYCLE; round++) {
        write_race_plan_round(r);
        if (on_cpu)
            run_on_threads(THREADS, write_race_run, r);
        else
            write_race_run_together(r);
        if (!write_race_judge_round(r))
            fail_check("%s", r->verdict);
    }
    write_race_close(r);
}
