/* Tables far larger than the caches. */
#include "support/support.h"

TEST_EACH(large, ten_million_keys_fit_at_90_percent_in_little_memory, ON_BEST_CPU | ONLY_BUILT_IN)
{
    enum { KEYS = 10 * 1000 * 1000, AT_ONCE = KEYS / 20 };
    ws_config config = {.capacity = KEYS,
                        .load_factor = 0.9,
                        .backend = WS_BACKEND_CPU,
                        .seed = subject_of(t).seed};
    ws_table *table = must_exist(ws_open(t->design, &config));
    for (uint64_t first = 0; first < KEYS; first += AT_ONCE) {
        key_set set = key_set_make(config.seed, first, AT_ONCE);
        expect_inserts(table, set);
        key_set_free(set);
    }
    ws_info info = info_of(table);
    uint64_t most = strcmp(t->design, "chaining") == 0 ? 34
                    : info.capabilities & WS_CAN_TAGS  ? 21
                                                       : 19;
    EXPECT_EQ(ws_size(table), KEYS);
    cr_assert_gt((double)KEYS / (double)info.slots, 0.8999);
    cr_assert_leq(info.bytes, most * KEYS);
    ws_close(table);
}

/* Its pages are never touched, but for the few that the keys land in. */
Test(large, slots_past_4_gib_are_reached, .timeout = 300)
{
    ws_table *table =
        ws_open("double", &(ws_config){.capacity = 300000000, .backend = WS_BACKEND_CPU});
    if (!table)
        cr_skip_test("%s", ws_last_error());
    key_set set = key_set_make(1, 0, 30);
    uint64_t furthest = 0;
    for (size_t i = 0; i < set.count; i++)
        furthest = furthest > ws_primary_bucket(table, set.keys[i])
                       ? furthest
                       : ws_primary_bucket(table, set.keys[i]);
    cr_assert_gt(furthest * 256, UINT32_MAX);
    expect_inserts(table, set);
    expect_present(table, set);
    key_set_free(set);
    ws_close(table);
}
