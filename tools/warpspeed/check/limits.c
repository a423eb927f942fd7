/* A design takes all that its limits allow, and refuses the rest by name. */
#include <string.h>

#include "tools/warpspeed/check/support.h"

enum { ROWS = 600, FEW_KEYS = 5 };

static void expect_refusal_naming(ws_status status, ws_status expected, const char *name)
{
    EXPECT_EQ(status, expected);
    if (!strstr(ws_last_error(), name))
        fail_check("\"%s\" does not name %s", ws_last_error(), name);
}

static void expect_each_flag_needed(const subject *s, uint32_t needed)
{
    static const struct {
        uint32_t flag;
        const char *name;
    } promises[] = {{WS_FLAG_INSERT_ONLY, "WS_FLAG_INSERT_ONLY"},
                    {WS_FLAG_PHASED, "WS_FLAG_PHASED"},
                    {WS_FLAG_BULK, "WS_FLAG_BULK"}};
    for (size_t i = 0; i < sizeof promises / sizeof *promises; i++) {
        ws_table *table = try_to_open(s, &(ws_config){.flags = EVERY_PROMISE & ~promises[i].flag,
                                                      .capacity = 1,
                                                      .backend = s->backend});
        EXPECT_EQ(table == NULL, (needed & promises[i].flag) != 0);
        if (!table)
            expect_refusal_naming(ws_last_status(), WS_ERR_UNSUPPORTED, promises[i].name);
        ws_close(table);
    }
}

static ws_action store(void *context, uint64_t key, uint64_t *value, bool found)
{
    (void)context;
    *value = key + found;
    return WS_ACTION_STORE;
}

/* Every third row does not fit, and cut short it would be a pair of another row. Keys repeat, so
 * that a batch is tempted to merge rows first. */
static void expect_misfits_refused(const subject *s, uint32_t flags, uint64_t key_excess,
                                   uint64_t value_excess)
{
    ws_table *table = open_subject(s, flags & WS_FLAG_GROW ? 1 : FEW_KEYS, flags);
    key_set rows = key_set_for(s, ROWS), kept = key_set_for(s, FEW_KEYS);
    uint64_t one = 1 & rows.largest_value;
    for (size_t i = 0; i < ROWS; i++) {
        rows.keys[i] = i % FEW_KEYS + (i % 3 ? 0 : key_excess);
        rows.values[i] = one + (i % 3 ? 0 : value_excess);
    }
    expect_refusal_naming(ws_upsert(table, rows.keys[0], rows.values[0], WS_MERGE_ADD),
                          WS_ERR_INVALID, "does not fit");
    for (int fetches = 0; fetches <= 1; fetches++) {
        expect_refusal_naming(
            fetches
                ? ws_fetch_upsert_batch(table, ROWS, rows.keys, rows.values, WS_MERGE_ADD,
                                        rows.answers, rows.results)
                : ws_upsert_batch(table, ROWS, rows.keys, rows.values, WS_MERGE_ADD, rows.results),
            WS_ERR_INVALID, "does not fit");
        for (size_t i = 0; i < ROWS; i++)
            EXPECT_EQ(rows.results[i] == WS_ERR_INVALID, i % 3 == 0);
    }
    /* Now that the keys are there, and with no repeats to merge. */
    EXPECT_EQ(ws_upsert_batch(table, 1, rows.keys + 3, rows.values + 3, WS_MERGE_OR, NULL),
              WS_ERR_INVALID);
    for (size_t i = 0; i < FEW_KEYS; i++) {
        kept.keys[i] = i;
        kept.values[i] = one * 2 * (ROWS / FEW_KEYS * 2 / 3);
    }
    expect_present(table, kept);
    expect_size(table, FEW_KEYS);
    for (size_t i = 0; key_excess && i < FEW_KEYS; i++) {
        kept.keys[i] += key_excess;
        EXPECT_EQ(ws_query(table, kept.keys[i], NULL), WS_NOT_FOUND);
    }
    if (key_excess)
        expect_absent(table, kept);
    key_set_free(rows);
    key_set_free(kept);
    ws_close(table);
}

void stated_limits_hold(const subject *s)
{
    ws_limits limits = limits_of(s);
    expect_each_flag_needed(s, flags_needed(limits, s->backend));
    ws_table *table = open_subject(s, 10, 0);
    EXPECT_EQ(!(info_of(table).capabilities & WS_IS_SPECIALISED), is_general(limits));
    EXPECT_EQ(ws_upsert(table, largest_key(limits), largest_value(limits), WS_MERGE_ADD),
              WS_INSERTED);
    if (is_general(limits)) {
        EXPECT_EQ(ws_erase(table, largest_key(limits)), WS_OK);
    } else {
        expect_refusal_naming(ws_erase(table, largest_key(limits)), WS_ERR_UNSUPPORTED, "erase");
        expect_refusal_naming(ws_upsert_with(table, 1, store, NULL), WS_ERR_UNSUPPORTED,
                              "callback");
        expect_size(table, 1);
    }
    ws_close(table);
    for (uint32_t flags = 0; flags <= WS_FLAG_GROW; flags += WS_FLAG_GROW) {
        if (limits.key_bits < 64)
            expect_misfits_refused(s, flags, largest_key(limits) + 1, 0);
        if (limits.value_bits < 64)
            expect_misfits_refused(s, flags, 0, UINT64_C(1) << 32);
    }
}
