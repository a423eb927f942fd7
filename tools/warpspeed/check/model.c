/* Seeded random operations, beside a reference map. */
#include "tools/warpspeed/check/model.h"

#include "tools/warpspeed/check/support.h"

enum { ROUNDS = 40, UNTOUCHED = 0x5eed };

ws_status model_apply(key_state *state, ws_op op, uint64_t value, ws_merge merge)
{
    key_state old = *state;
    if (op == WS_OP_ERASE)
        *state = (key_state){0, false};
    if (op != WS_OP_UPSERT)
        return old.is_present ? WS_OK : WS_NOT_FOUND;
    const uint64_t merged[] = {[WS_MERGE_REPLACE] = value,
                               [WS_MERGE_KEEP] = old.value,
                               [WS_MERGE_ADD] = old.value + value,
                               [WS_MERGE_MIN] = old.value < value ? old.value : value,
                               [WS_MERGE_MAX] = old.value > value ? old.value : value,
                               [WS_MERGE_AND] = old.value & value,
                               [WS_MERGE_OR] = old.value | value};
    *state = (key_state){old.is_present ? merged[merge] : value, true};
    return old.is_present ? WS_OK : WS_INSERTED;
}

/* The map is an array over all the keys that are used. Upserts outnumber erases, so that the table
 * stays close to its capacity. */
typedef struct comparison {
    ws_table *table;
    random_source random;
    key_set all, batch;
    key_state *map;
    uint8_t *ops;
} comparison;

static comparison begin(const subject *s, size_t keys, uint32_t flags)
{
    comparison c = {open_subject(s, keys, flags),      {s->seed, 0},
                    key_set_make(s->seed, 0, keys),    key_set_make(0, 0, keys),
                    allocate(keys, sizeof(key_state)), allocate(keys, 1)};
    c.all.keys[0] = 0;
    c.all.keys[1] = UINT64_MAX;
    return c;
}

static void end(comparison *c)
{
    uint64_t size = 0;
    EXPECT_EQ(ws_query_batch(c->table, c->all.count, c->all.keys, c->all.answers, c->all.results),
              WS_OK);
    for (size_t i = 0; i < c->all.count; i++) {
        EXPECT_EQ(c->all.results[i], c->map[i].is_present ? WS_OK : WS_NOT_FOUND);
        EXPECT_EQ(c->all.answers[i], c->map[i].value);
        size += c->map[i].is_present;
    }
    expect_size(c->table, size);
    ws_close(c->table);
    key_set_free(c->all);
    key_set_free(c->batch);
    free(c->map);
    free(c->ops);
}

static ws_op random_op(random_source *random)
{
    uint64_t draw = random_below(random, 10);
    return draw < 6 ? WS_OP_UPSERT : draw < 9 ? WS_OP_QUERY : WS_OP_ERASE;
}

/* The keys of a batch differ, so its order does not matter. */
static void compare_batch(comparison *c, bool is_mixed)
{
    size_t keys = c->all.count, first = random_below(&c->random, keys);
    ws_batch batch = {.size = sizeof batch,
                      .op = random_op(&c->random),
                      .ops = is_mixed ? c->ops : NULL,
                      .keys = c->batch.keys,
                      .values = c->batch.values,
                      .answers = c->batch.answers,
                      .results = c->batch.results};
    batch.merge = (ws_merge)random_below(&c->random, WS_MERGE_OR + 1);
    batch.count = 1 + random_below(&c->random, keys);
    for (size_t i = 0; i < batch.count; i++) {
        c->ops[i] = (uint8_t)(is_mixed ? random_op(&c->random) : batch.op);
        c->batch.keys[i] = c->all.keys[(first + i) % keys];
        c->batch.values[i] = random_bits(&c->random);
        c->batch.answers[i] = UNTOUCHED;
    }
    EXPECT_EQ(ws_submit(c->table, &batch), WS_OK);
    for (size_t i = 0; i < batch.count; i++) {
        key_state *state = &c->map[(first + i) % keys];
        EXPECT_EQ(batch.results[i],
                  model_apply(state, (ws_op)c->ops[i], batch.values[i], batch.merge));
        EXPECT_EQ(batch.answers[i], c->ops[i] == WS_OP_QUERY ? state->value : UNTOUCHED);
    }
}

void mixed_batches_match_a_reference_map(const subject *s)
{
    comparison c = begin(s, scaled(s, 24000), 0);
    for (int round = 0; round < ROUNDS; round++)
        compare_batch(&c, round % 2);
    end(&c);
}

void phased_batches_match_a_reference_map(const subject *s)
{
    comparison c = begin(s, scaled(s, 24000), WS_FLAG_PHASED);
    for (int round = 0; round < ROUNDS; round++)
        compare_batch(&c, false);
    end(&c);
}

static void compare_point_call(comparison *c)
{
    size_t i = random_below(&c->random, c->all.count);
    ws_op op = random_op(&c->random);
    ws_merge merge = (ws_merge)random_below(&c->random, WS_MERGE_OR + 1);
    uint64_t key = c->all.keys[i], value = random_bits(&c->random);
    ws_status expected = model_apply(&c->map[i], op, value, merge);
    ws_status status = op == WS_OP_UPSERT  ? ws_upsert(c->table, key, value, merge)
                       : op == WS_OP_ERASE ? ws_erase(c->table, key)
                                           : ws_query(c->table, key, &value);
    EXPECT_EQ(status, expected);
    if (op == WS_OP_QUERY)
        EXPECT_EQ(value, c->map[i].value);
}

void point_calls_match_a_reference_map(const subject *s)
{
    comparison c = begin(s, scaled(s, 3200), 0);
    for (size_t step = 0; step < scaled(s, 32000); step++)
        compare_point_call(&c);
    end(&c);
}

/* Each round starts with no room to spare. */
void growing_table_matches_a_reference_map(const subject *s)
{
    comparison c = begin(s, scaled(s, 24000), WS_FLAG_GROW);
    for (int round = 0; round < ROUNDS / 4; round++) {
        EXPECT_EQ(ws_rehash(c.table, 0), WS_OK);
        for (size_t step = 0; round % 3 == 0 && step < scaled(s, 640); step++)
            compare_point_call(&c);
        compare_batch(&c, round % 2);
    }
    end(&c);
}
