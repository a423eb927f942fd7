/* What each call does, from one thread. */
#include "tools/warpspeed/check/support.h"

static uint64_t value_of(ws_table *table, uint64_t key)
{
    uint64_t value = 0;
    EXPECT_EQ(ws_query(table, key, &value), WS_OK);
    return value;
}

void point_calls_say_what_they_did(const subject *s)
{
    ws_table *table = open_subject(s, 100, 0);
    ws_limits limits = limits_of(s);
    uint64_t value = 99, first = 1 & largest_value(limits), second = 2 & largest_value(limits);
    EXPECT_EQ(ws_query(table, 7, &value), WS_NOT_FOUND);
    EXPECT_EQ(value, 0);
    EXPECT_EQ(ws_erase(table, 7), is_general(limits) ? WS_NOT_FOUND : WS_ERR_UNSUPPORTED);
    EXPECT_EQ(ws_upsert(table, 7, first, WS_MERGE_REPLACE), WS_INSERTED);
    EXPECT_EQ(ws_upsert(table, 7, second, WS_MERGE_REPLACE), WS_OK);
    EXPECT_EQ(value_of(table, 7), second);
    expect_size(table, 1);
    if (is_general(limits)) {
        EXPECT_EQ(ws_erase(table, 7), WS_OK);
        EXPECT_EQ(ws_erase(table, 7), WS_NOT_FOUND);
        EXPECT_EQ(ws_query(table, 7, NULL), WS_NOT_FOUND);
        expect_size(table, 0);
    }
    ws_close(table);
}

void every_key_and_value_is_legal(const subject *s)
{
    enum { COUNT = 8 };
    ws_limits limits = limits_of(s);
    uint64_t top = largest_key(limits), half = UINT64_C(1) << limits.key_bits / 2;
    const uint64_t edges[COUNT] = {0, 1, 2, top, top - 1, top / 2 + 1, half, half - 1};
    ws_table *table = open_subject(s, COUNT, 0);
    key_set set = key_set_for(s, COUNT);
    for (size_t turn = 0; turn < COUNT; turn++) {
        for (size_t i = 0; i < COUNT; i++) {
            set.keys[i] = edges[i];
            set.values[i] = edges[(i + turn) % COUNT] & set.largest_value;
        }
        expect_absent(table, set);
        expect_inserts(table, set);
        expect_present(table, set);
        expect_size(table, COUNT);
        size_t erased = is_general(limits) ? turn + 1 : 0;
        if (erased > 0)
            expect_erases(table, key_set_part(set, 0, erased));
        expect_present(table, key_set_part(set, erased, COUNT - erased));
        expect_removal(table, key_set_part(set, erased, COUNT - erased));
    }
    key_set_free(set);
    ws_close(table);
}

void every_merge_gives_its_result(const subject *s)
{
    static const struct {
        ws_merge merge;
        uint64_t old, given, merged;
    } cases[] = {
        {WS_MERGE_REPLACE, 12, 10, 10},
        {WS_MERGE_KEEP, 12, 10, 12},
        {WS_MERGE_ADD, 12, 10, 22},
        {WS_MERGE_ADD, UINT64_MAX, 2, 1},
        {WS_MERGE_MIN, 12, 10, 10},
        {WS_MERGE_MIN, 1, UINT64_MAX, 1},
        {WS_MERGE_MAX, 12, 10, 12},
        {WS_MERGE_MAX, 1, UINT64_MAX, UINT64_MAX},
        {WS_MERGE_AND, 12, 10, 8},
        {WS_MERGE_OR, 12, 10, 14},
        {WS_MERGE_ADD_F64, 0x3ff8000000000000, 0x4002000000000000,
         0x400e000000000000}, /* 1.5 + 2.25 */
    };
    static const uint32_t flags[] = {0, WS_FLAG_INSERT_ONLY, WS_FLAG_PHASED,
                                     WS_FLAG_INSERT_ONLY | WS_FLAG_PHASED,
                                     WS_FLAG_INSERT_ONLY | WS_FLAG_BULK};
    uint64_t largest = largest_value(limits_of(s));
    for (size_t i = 0; i < sizeof flags / sizeof *flags; i++) {
        ws_table *table = open_subject(s, 100, flags[i]);
        for (uint64_t key = 0; key < sizeof cases / sizeof *cases; key++) {
            ws_merge merge = cases[key].merge;
            EXPECT_EQ(ws_upsert(table, key, cases[key].old & largest, merge), WS_INSERTED);
            EXPECT_EQ(value_of(table, key), cases[key].old & largest);
            EXPECT_EQ(ws_upsert(table, key, cases[key].given & largest, merge), WS_OK);
            EXPECT_EQ(value_of(table, key), cases[key].merged & largest);
        }
        ws_close(table);
    }
}

typedef struct script {
    ws_action action;
    uint64_t calls, seen_key, seen_value;
    bool was_found;
} script;

static ws_action follow_script(void *context, uint64_t key, uint64_t *value, bool found)
{
    script *play = context;
    *play = (script){play->action, play->calls + 1, key, *value, found};
    *value += 5;
    return play->action;
}

void callback_runs_once_and_stores_keeps_or_erases(const subject *s)
{
    static const struct {
        ws_action action;
        ws_status status;
        uint64_t before, after; /* 0: absent */
    } steps[] = {
        {WS_ACTION_KEEP, WS_NOT_FOUND, 0, 0}, {WS_ACTION_ERASE, WS_NOT_FOUND, 0, 0},
        {WS_ACTION_STORE, WS_INSERTED, 0, 5}, {WS_ACTION_STORE, WS_OK, 5, 10},
        {WS_ACTION_KEEP, WS_OK, 10, 10},      {WS_ACTION_ERASE, WS_ERASED, 10, 0},
    };
    ws_table *table = open_subject(s, 10, 0);
    if (s->backend == WS_BACKEND_CUDA)
        EXPECT_EQ(ws_upsert_with(table, 1, follow_script, NULL), WS_ERR_UNSUPPORTED);
    /* Often enough that a slot kept by a callback that stored nothing would fill the table. */
    for (uint64_t key = 0; s->backend == WS_BACKEND_CPU && key < 2000; key++) {
        for (size_t i = 0; i < sizeof steps / sizeof *steps; i++) {
            script play = {.action = steps[i].action};
            uint64_t value;
            EXPECT_EQ(ws_upsert_with(table, key, follow_script, &play), steps[i].status);
            EXPECT(play.calls == 1 && play.seen_key == key && play.seen_value == steps[i].before);
            EXPECT_EQ(play.was_found, steps[i].before != 0);
            EXPECT_EQ(ws_query(table, key, &value), steps[i].after ? WS_OK : WS_NOT_FOUND);
            EXPECT_EQ(value, steps[i].after);
            EXPECT_EQ(ws_size(table), steps[i].after != 0);
        }
    }
    ws_close(table);
}

void insert_only_refuses_erase_and_gives_pointers(const subject *s)
{
    ws_table *table = open_subject(s, 500, WS_FLAG_INSERT_ONLY);
    key_set set = key_set_for(s, 500);
    uint64_t *pointer = NULL, *none = NULL;
    bool has_pointers = s->backend == WS_BACKEND_CPU &&
                        (info_of(table).capabilities & WS_CAN_STABLE) &&
                        set.largest_value == UINT64_MAX;
    expect_inserts(table, key_set_part(set, 0, 1));
    EXPECT_EQ(ws_value_pointer(table, set.keys[0], &pointer),
              has_pointers ? WS_OK : WS_ERR_UNSUPPORTED);
    EXPECT_EQ(ws_value_pointer(table, set.keys[1], &none),
              has_pointers ? WS_NOT_FOUND : WS_ERR_UNSUPPORTED);
    expect_inserts(table, key_set_part(set, 1, 499));
    if (pointer)
        set.values[0] = __atomic_add_fetch(pointer, 3, __ATOMIC_RELAXED);
    EXPECT_EQ(ws_erase(table, set.keys[0]), WS_ERR_UNSUPPORTED);
    EXPECT_EQ(ws_erase_batch(table, set.count, set.keys, NULL), WS_ERR_UNSUPPORTED);
    EXPECT_EQ(ws_erase_batch(table, set.count, set.keys, set.results), WS_ERR_UNSUPPORTED);
    EXPECT_EQ(count_results(set, WS_ERR_UNSUPPORTED), set.count);
    expect_present(table, set);
    key_set_free(set);
    ws_close(table);
}

void empty_batches_do_nothing(const subject *s)
{
    ws_table *table = open_subject(s, 10, 0);
    EXPECT_EQ(ws_upsert_batch(table, 0, NULL, NULL, WS_MERGE_ADD, NULL), WS_OK);
    EXPECT_EQ(ws_query_batch(table, 0, NULL, NULL, NULL), WS_OK);
    if (is_general(limits_of(s)))
        EXPECT_EQ(ws_erase_batch(table, 0, NULL, NULL), WS_OK);
    EXPECT_EQ(ws_submit(table, &(ws_batch)WS_BATCH_INIT), WS_OK);
    expect_size(table, 0);
    ws_close(table);
}

void answers_may_overwrite_values(const subject *s)
{
    key_set set = key_set_for(s, scaled(s, 6400));
    ws_table *table = open_subject(s, set.count, 0);
    uint8_t *ops = allocate(set.count, 1);
    expect_inserts(table, set);
    for (size_t i = 0; i < set.count; i++) {
        ops[i] = i % 3 ? WS_OP_QUERY : WS_OP_UPSERT;
        set.answers[i] = i & set.largest_value;
    }
    ws_batch batch = {.size = sizeof batch,
                      .count = set.count,
                      .ops = ops,
                      .keys = set.keys,
                      .values = set.answers,
                      .answers = set.answers};
    EXPECT_EQ(ws_submit(table, &batch), WS_OK);
    for (size_t i = 0; i < set.count; i++) {
        set.values[i] = ops[i] == WS_OP_UPSERT ? i & set.largest_value : set.values[i];
        EXPECT_EQ(set.answers[i], set.values[i]);
    }
    expect_present(table, set);
    free(ops);
    key_set_free(set);
    ws_close(table);
}

static void expect_export(ws_table *table, key_set set, size_t max)
{
    size_t keys_below = set.count;
    bool *seen = allocate(keys_below, sizeof *seen);
    uint64_t *keys = allocate(max, sizeof *keys), *values = allocate(max, sizeof *values);
    uint64_t cursor = 0, total = 0;
    for (size_t count = 1; count > 0; total += count) {
        EXPECT_EQ(ws_export(table, &cursor, max, keys, values, &count), WS_OK);
        for (size_t i = 0; i < count; i++) {
            EXPECT(keys[i] < keys_below && !seen[keys[i]] && values[i] == set.values[keys[i]]);
            seen[keys[i]] = true;
        }
    }
    EXPECT_EQ(total, keys_below);
    free(seen);
    free(keys);
    free(values);
}

void export_gives_each_pair_once_and_clear_none(const subject *s)
{
    key_set set = key_set_for(s, 200);
    ws_table *table = open_subject(s, set.count, 0);
    for (size_t i = 0; i < set.count; i++)
        key_set_put(set, i, i);
    for (size_t max = 1; max < 10000; max *= 21) {
        expect_inserts(table, set);
        expect_export(table, set, max);
        EXPECT_EQ(ws_clear(table), WS_OK);
        expect_size(table, 0);
        expect_absent(table, set);
    }
    key_set_free(set);
    ws_close(table);
}

void reserve_keeps_every_pair(const subject *s)
{
    key_set set = key_set_for(s, scaled(s, 64000));
    key_set_put(set, 0, 0);
    ws_table *table = open_subject(s, 1, 0);
    for (size_t size = 0, next = 1; next <= set.count; size = next, next *= 7) {
        EXPECT_EQ(ws_reserve(table, next), WS_OK);
        expect_inserts(table, key_set_part(set, size, next - size));
        EXPECT_EQ(ws_reserve(table, WS_MAX_CAPACITY + 1), WS_ERR_INVALID);
        EXPECT_EQ(ws_reserve(table, 1), WS_OK);
        EXPECT_EQ(info_of(table).capacity, next);
        expect_present(table, key_set_part(set, 0, next));
        expect_size(table, next);
    }
    key_set_free(set);
    ws_close(table);
}
