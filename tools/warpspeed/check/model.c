/* Seeded random operations, beside a reference map. */
#include "tools/warpspeed/check/model.h"

#include <math.h>
#include <string.h>

#include "tools/warpspeed/check/support.h"

enum { ROUNDS = 40, UNTOUCHED = 0x5eed };

/* A NaN loses to any number, and -0 is less than +0. */
static uint64_t merge_doubles(uint64_t old, uint64_t value, ws_merge merge)
{
    double held, given;
    memcpy(&held, &old, sizeof held);
    memcpy(&given, &value, sizeof given);
    if (merge == WS_MERGE_ADD_F64) {
        held += given;
        memcpy(&old, &held, sizeof old);
        return old;
    }
    if (isnan(held) || isnan(given))
        return isnan(given) ? old : value;
    bool is_less = given == held ? value > old : given < held;
    return is_less == (merge == WS_MERGE_MIN_F64) ? value : old;
}

uint64_t model_merge(uint64_t old, uint64_t value, ws_merge merge)
{
    const uint64_t merged[] = {[WS_MERGE_REPLACE] = value,
                               [WS_MERGE_KEEP] = old,
                               [WS_MERGE_ADD] = old + value,
                               [WS_MERGE_MIN] = old < value ? old : value,
                               [WS_MERGE_MAX] = old > value ? old : value,
                               [WS_MERGE_AND] = old & value,
                               [WS_MERGE_OR] = old | value,
                               [WS_MERGE_MIN_I64] = (int64_t)old < (int64_t)value ? old : value,
                               [WS_MERGE_MAX_I64] = (int64_t)old > (int64_t)value ? old : value};
    bool is_of_doubles = merge == WS_MERGE_ADD_F64 || merge >= WS_MERGE_MIN_F64;
    return is_of_doubles ? merge_doubles(old, value, merge) : merged[merge];
}

ws_status model_apply(key_state *state, ws_op op, uint64_t value, ws_merge merge)
{
    key_state old = *state;
    if (op == WS_OP_ERASE)
        *state = (key_state){0, false};
    if (op != WS_OP_UPSERT)
        return old.is_present ? WS_OK : WS_NOT_FOUND;
    *state = (key_state){old.is_present ? model_merge(old.value, value, merge) : value, true};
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
    bool erases, mixes;
} comparison;

static comparison begin(const subject *s, size_t keys, uint32_t flags)
{
    comparison c = {.table = open_subject(s, keys, flags),
                    .random = {s->seed, 0},
                    .all = key_set_for(s, keys),
                    .batch = key_set_for(s, keys),
                    .map = allocate(keys, sizeof(key_state)),
                    .ops = allocate(keys, 1)};
    ws_info info = info_of(c.table);
    c.erases = !(info.flags & WS_FLAG_INSERT_ONLY);
    c.mixes = !(info.flags & (WS_FLAG_PHASED | WS_FLAG_BULK));
    c.all.keys[0] = 0;
    c.all.keys[1] = largest_key(info.limits);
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

static ws_status apply(const comparison *c, key_state *state, ws_op op, uint64_t value,
                       ws_merge merge)
{
    ws_status status = model_apply(state, op, value, merge);
    state->value &= c->all.largest_value;
    return status;
}

static ws_op random_op(comparison *c)
{
    uint64_t draw = random_below(&c->random, c->erases ? 10 : 9);
    return draw < 6 ? WS_OP_UPSERT : draw < 9 ? WS_OP_QUERY : WS_OP_ERASE;
}

/* The keys of a batch differ, so its order does not matter. */
static void compare_batch(comparison *c, int round)
{
    bool is_mixed = c->mixes && round % 2;
    if (!c->erases && round % 8 == 7) { /* or else no later round would insert */
        EXPECT_EQ(ws_clear(c->table), WS_OK);
        memset(c->map, 0, c->all.count * sizeof *c->map);
    }
    size_t keys = c->all.count, first = random_below(&c->random, keys);
    ws_batch batch = {.size = sizeof batch,
                      .op = random_op(c),
                      .ops = is_mixed ? c->ops : NULL,
                      .keys = c->batch.keys,
                      .values = c->batch.values,
                      .answers = c->batch.answers,
                      .results = c->batch.results};
    batch.merge = (ws_merge)random_below(&c->random, WS_MERGE_OR + 1);
    batch.count = 1 + random_below(&c->random, keys);
    for (size_t i = 0; i < batch.count; i++) {
        c->ops[i] = (uint8_t)(is_mixed ? random_op(c) : batch.op);
        c->batch.keys[i] = c->all.keys[(first + i) % keys];
        c->batch.values[i] = random_bits(&c->random) & c->all.largest_value;
        c->batch.answers[i] = UNTOUCHED;
    }
    EXPECT_EQ(ws_submit(c->table, &batch), WS_OK);
    for (size_t i = 0; i < batch.count; i++) {
        key_state *state = &c->map[(first + i) % keys];
        EXPECT_EQ(batch.results[i],
                  apply(c, state, (ws_op)c->ops[i], batch.values[i], batch.merge));
        EXPECT_EQ(batch.answers[i], c->ops[i] == WS_OP_QUERY ? state->value : UNTOUCHED);
    }
}

void mixed_batches_match_a_reference_map(const subject *s)
{
    comparison c = begin(s, scaled(s, 24000), 0);
    for (int round = 0; round < ROUNDS; round++)
        compare_batch(&c, round);
    end(&c);
}

void phased_batches_match_a_reference_map(const subject *s)
{
    comparison c = begin(s, scaled(s, 24000), WS_FLAG_PHASED);
    for (int round = 0; round < ROUNDS; round++)
        compare_batch(&c, round);
    end(&c);
}

void bulk_batches_match_a_reference_map(const subject *s)
{
    for (uint32_t flags = 0; flags <= WS_FLAG_INSERT_ONLY; flags++) {
        comparison c = begin(s, scaled(s, 12000), flags | WS_FLAG_BULK);
        for (int round = 0; round < ROUNDS / 4; round++)
            compare_batch(&c, round);
        end(&c);
    }
}

static void compare_point_call(comparison *c)
{
    size_t i = random_below(&c->random, c->all.count);
    ws_op op = random_op(c);
    ws_merge merge = (ws_merge)random_below(&c->random, WS_MERGE_OR + 1);
    uint64_t key = c->all.keys[i], value = random_bits(&c->random) & c->all.largest_value;
    ws_status expected = apply(c, &c->map[i], op, value, merge);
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
        compare_batch(&c, round);
    }
    end(&c);
}
