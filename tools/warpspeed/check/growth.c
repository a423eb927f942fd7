/* Tables that change their capacity. */
#include <string.h>

#include "tools/warpspeed/check/support.h"

void rehash_shrinks_and_keeps_every_pair(const subject *s)
{
    key_set set = key_set_for(s, scaled(s, 32000));
    key_set kept = key_set_part(set, 0, set.count / 10);
    ws_table *table = open_subject(s, set.count, 0);
    uint64_t bytes = info_of(table).bytes;
    key_set_put(set, 0, 0);
    expect_inserts(table, set);
    expect_removal(table, key_set_part(set, kept.count, set.count - kept.count));
    if (!is_general(limits_of(s)))
        expect_inserts(table, kept);
    EXPECT_EQ(ws_rehash(table, 0), WS_OK);
    EXPECT(info_of(table).capacity == kept.count && info_of(table).bytes < bytes);
    expect_present(table, kept);
    expect_size(table, kept.count);
    EXPECT_EQ(ws_rehash(table, set.count), WS_OK);
    expect_inserts(table, key_set_part(set, kept.count, set.count - kept.count));
    expect_present(table, set);
    EXPECT(ws_clear(table) == WS_OK && ws_rehash(table, 0) == WS_OK);
    EXPECT_EQ(info_of(table).capacity, 1);
    expect_inserts(table, key_set_part(set, 1, 1));
    key_set_free(set);
    ws_close(table);
}

/* Every key several times over, one after the other. */
static key_set repeat_each(key_set set, size_t times)
{
    key_set repeated = key_set_make(0, 0, set.count * times);
    repeated.largest_value = set.largest_value;
    for (size_t i = 0; i < repeated.count; i++)
        key_set_put(repeated, i, set.keys[i / times]);
    return repeated;
}

/* A CUDA table grows early unless it is at its limit, to spare its batches a wait. */
void table_grows_only_for_new_keys(const subject *s)
{
    key_set set = key_set_for(s, scaled(s, 6400) + 1);
    key_set first = key_set_part(set, 1, set.count - 1), repeated = repeat_each(first, 5);
    bool on_cpu = s->backend == WS_BACKEND_CPU;
    ws_table *table = open_limited(s, first.count, on_cpu ? 0 : first.count, WS_FLAG_GROW);
    EXPECT_EQ(upsert_set(table, repeated), WS_OK);
    EXPECT_EQ(count_results(repeated, WS_INSERTED), first.count);
    for (size_t i = 0; i < first.count; i += first.count / 10) {
        EXPECT_EQ(ws_upsert(table, first.keys[i], 0, WS_MERGE_ADD), WS_OK);
        if (!is_general(limits_of(s)))
            continue;
        EXPECT_EQ(ws_erase(table, first.keys[i]), WS_OK);
        expect_inserts(table, key_set_part(first, i, 1));
    }
    EXPECT_EQ(info_of(table).capacity, first.count);
    EXPECT_EQ(upsert_set(table, set), on_cpu ? WS_OK : WS_ERR_FULL);
    EXPECT_EQ(info_of(table).capacity, (on_cpu ? 2 : 1) * first.count);
    expect_present(table, on_cpu ? set : first);
    key_set_free(set);
    key_set_free(repeated);
    ws_close(table);
}

static void expect_refused_keys_absent(ws_table *table, key_set set)
{
    int8_t *upserted = memcpy(allocate(set.count, 1), set.results, set.count);
    EXPECT_EQ(ws_query_batch(table, set.count, set.keys, set.answers, set.results), WS_OK);
    for (size_t i = 0; i < set.count; i++)
        EXPECT(upserted[i] == WS_ERR_FULL ? set.results[i] == WS_NOT_FOUND
                                          : set.answers[i] == set.values[i]);
    free(upserted);
}

void max_capacity_is_exact_and_loses_nothing(const subject *s)
{
    key_set set = key_set_for(s, scaled(s, 32000));
    uint64_t limit = set.count * 7 / 10, one = 1 & set.largest_value;
    uint64_t spare = nth_key_within(limits_of(s), s->seed, set.count);
    ws_table *table = open_limited(s, 1, limit, WS_FLAG_GROW);
    EXPECT_EQ(ws_upsert(table, set.keys[0], set.values[0], WS_MERGE_ADD), WS_INSERTED);
    for (int pass = 0; pass < 2; pass++) {
        EXPECT_EQ(upsert_set(table, set), WS_ERR_FULL);
        EXPECT(strstr(ws_last_error(), "max_capacity"));
        EXPECT_EQ(count_results(set, WS_ERR_FULL), set.count - limit);
        EXPECT_EQ(count_results(set, WS_OK), pass ? limit : 1);
        expect_refused_keys_absent(table, set);
    }
    EXPECT_EQ(ws_upsert(table, spare, one, WS_MERGE_ADD), WS_ERR_FULL);
    EXPECT_EQ(ws_upsert(table, set.keys[0], one, WS_MERGE_ADD), WS_OK);
    if (is_general(limits_of(s))) {
        EXPECT_EQ(ws_erase(table, set.keys[0]), WS_OK);
        EXPECT_EQ(ws_upsert(table, spare, one, WS_MERGE_ADD), WS_INSERTED);
    }
    EXPECT_EQ(ws_reserve(table, limit + 1), WS_ERR_FULL);
    EXPECT(info_of(table).capacity == limit && info_of(table).max_capacity == limit);
    expect_size(table, limit);
    key_set_free(set);
    ws_close(table);
}

typedef struct counted_callback {
    ws_table *table;
    uint64_t calls;
    ws_action action;
} counted_callback;

static ws_action query_then_act(void *context, uint64_t key, uint64_t *value, bool found)
{
    counted_callback *c = context;
    EXPECT_EQ(ws_query(c->table, key, NULL), found ? WS_OK : WS_NOT_FOUND);
    c->calls++;
    *value = value_for(key);
    return c->action;
}

void callbacks_run_once_as_the_table_grows(const subject *s)
{
    key_set set = key_set_for(s, 1000);
    uint64_t spare = nth_key(s->seed, set.count), *pointer;
    counted_callback c = {open_limited(s, 1, set.count, WS_FLAG_GROW | WS_FLAG_INSERT_ONLY), 0,
                          WS_ACTION_STORE};
    bool on_cpu = s->backend == WS_BACKEND_CPU;
    for (size_t i = 0; i < set.count; i++)
        EXPECT_EQ(ws_upsert_with(c.table, set.keys[i], query_then_act, &c),
                  on_cpu ? WS_INSERTED : WS_ERR_UNSUPPORTED);
    if (on_cpu) {
        EXPECT_EQ(ws_upsert_with(c.table, spare, query_then_act, &c), WS_ERR_FULL);
        EXPECT(strstr(ws_last_error(), "max_capacity"));
        EXPECT_EQ(ws_upsert_with(c.table, set.keys[0], query_then_act, &c), WS_OK);
        c.action = WS_ACTION_KEEP;
        EXPECT_EQ(ws_upsert_with(c.table, spare, query_then_act, &c), WS_NOT_FOUND);
        EXPECT_EQ(c.calls, set.count + 3);
        expect_present(c.table, set);
        expect_size(c.table, set.count);
    }
    EXPECT_EQ(ws_value_pointer(c.table, set.keys[0], &pointer), WS_ERR_UNSUPPORTED);
    key_set_free(set);
    ws_close(c.table);
}
