/* Batches in which keys repeat, as they do in a count or a group-by. */
#include "tools/warpspeed/check/model.h"
#include "tools/warpspeed/check/support.h"

enum { DISTINCT = 300, LEAST_UPSERTS = 700 };

/* What the upserts of one key gave it. */
typedef struct tally {
    key_state in_order;
    uint64_t inserts, inserted_value;
    bool gave_final_value;
} tally;

/* The keys are the numbers below DISTINCT, and the lowest are by far the most common. */
static key_set skewed_upserts(const subject *s)
{
    random_source random = {s->seed, 0};
    key_set set = key_set_for(s, LEAST_UPSERTS + scaled(s, 20000));
    for (size_t i = 0; i < set.count; i++) {
        set.keys[i] = random_below(&random, 1 + random_below(&random, DISTINCT));
        /* Few bits, or few missing, so that neither an OR nor an AND soon stops changing. */
        uint64_t bit = UINT64_C(1) << random_below(&random, 64);
        set.values[i] = (set.keys[i] % 2 ? bit : ~bit) & set.largest_value;
    }
    return set;
}

static void expect_some_order(ws_table *table, key_set set, ws_merge merge)
{
    tally tallies[DISTINCT] = {0};
    uint64_t keys[DISTINCT], finals[DISTINCT], size = 0;
    for (size_t key = 0; key < DISTINCT; key++)
        keys[key] = key;
    EXPECT_EQ(ws_query_batch(table, DISTINCT, keys, finals, NULL), WS_OK);
    for (size_t i = 0; i < set.count; i++) {
        tally *t = &tallies[set.keys[i]];
        model_apply(&t->in_order, WS_OP_UPSERT, set.values[i], merge);
        t->in_order.value &= set.largest_value;
        t->gave_final_value |= set.values[i] == finals[set.keys[i]];
        if (set.results[i] == WS_OK)
            continue;
        EXPECT_EQ(set.results[i], WS_INSERTED);
        t->inserts++;
        t->inserted_value = set.values[i];
    }
    for (size_t key = 0; key < DISTINCT; key++) {
        const tally *t = &tallies[key];
        size += t->inserts;
        EXPECT_EQ(t->inserts, t->in_order.is_present);
        if (merge == WS_MERGE_REPLACE)
            EXPECT_EQ(t->gave_final_value, t->in_order.is_present);
        else
            EXPECT_EQ(finals[key], merge == WS_MERGE_KEEP ? t->inserted_value : t->in_order.value);
    }
    expect_size(table, size);
}

void repeated_keys_merge_in_some_order(const subject *s)
{
    key_set set = skewed_upserts(s);
    for (int merge = 0; merge <= WS_MERGE_OR; merge++) {
        ws_table *table = open_subject(s, DISTINCT, merge % 2 ? WS_FLAG_INSERT_ONLY : 0);
        EXPECT_EQ(
            ws_upsert_batch(table, set.count, set.keys, set.values, (ws_merge)merge, set.results),
            WS_OK);
        expect_some_order(table, set, (ws_merge)merge);
        ws_close(table);
    }
    key_set_free(set);
}

/* 2^53 + 1 rounds back to 2^53, so the ones vanish in any order, unless they are summed first. */
void repeated_doubles_are_added_one_at_a_time(const subject *s)
{
    const uint64_t two_to_the_53 = 0x4340000000000000, one = 0x3ff0000000000000;
    uint64_t keys[LEAST_UPSERTS] = {0}, sum = 0;
    ws_table *table = open_subject(s, 10, 0);
    ws_batch ones = {.size = sizeof ones,
                     .op = WS_OP_UPSERT,
                     .merge = WS_MERGE_ADD_F64,
                     .count = LEAST_UPSERTS,
                     .keys = keys,
                     .value = one};
    EXPECT_EQ(ws_upsert(table, 0, two_to_the_53, WS_MERGE_REPLACE), WS_INSERTED);
    EXPECT_EQ(ws_submit(table, &ones), WS_OK);
    EXPECT_EQ(ws_query(table, 0, &sum), WS_OK);
    EXPECT_EQ(sum, two_to_the_53);
    ws_close(table);
}

void full_table_counts_only_the_repeats_that_it_took(const subject *s)
{
    enum { COPIES = 2 };
    ws_table *table = open_subject(s, 20, 0);
    size_t offered = too_many_for(table, 1500);
    key_set set = key_set_for(s, offered * COPIES);
    key_set distinct = key_set_for(s, offered);
    for (size_t i = 0; i < set.count; i++) {
        set.keys[i] = distinct.keys[i / COPIES];
        set.values[i] = 1;
    }
    EXPECT_EQ(ws_upsert_batch(table, set.count, set.keys, set.values, WS_MERGE_ADD, set.results),
              WS_ERR_FULL);
    EXPECT_EQ(ws_query_batch(table, offered, distinct.keys, distinct.answers, NULL), WS_OK);
    for (size_t i = 0; i < offered; i++) {
        key_set copies = key_set_part(set, i * COPIES, COPIES);
        EXPECT_EQ(count_results(copies, WS_ERR_FULL), COPIES - distinct.answers[i]);
        EXPECT_EQ(count_results(copies, WS_INSERTED), distinct.answers[i] > 0);
    }
    expect_size(table, count_results(set, WS_INSERTED));
    key_set_free(set);
    key_set_free(distinct);
    ws_close(table);
}
