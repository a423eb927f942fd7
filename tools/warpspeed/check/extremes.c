/* The minimum and maximum of signed integers and of doubles. */
#include <math.h>
#include <string.h>

#include "tools/warpspeed/check/support.h"

enum { RISING = 9, KEYS = RISING * RISING, ROWS = 2 * KEYS };

static uint64_t bits_of(double number)
{
    uint64_t bits;
    memcpy(&bits, &number, sizeof bits);
    return bits;
}

/* From the value that loses to all to the one that beats all. */
static void rank_values(ws_merge merge, uint64_t *ranked)
{
    const int64_t integers[RISING] = {INT64_MIN, INT64_MIN + 1, INT32_MIN, -2, -1, 0,
                                      1,         UINT32_MAX,    INT64_MAX};
    const double doubles[RISING - 1] = {-HUGE_VAL, -2, -0x1p-1074, -0.0, 0.0, 1.5, 1e300, HUGE_VAL};
    bool rises = merge == WS_MERGE_MAX_I64 || merge == WS_MERGE_MAX_F64;
    for (int i = 0; i < RISING; i++) {
        if (merge <= WS_MERGE_MAX_I64)
            ranked[i] = (uint64_t)integers[rises ? i : RISING - 1 - i];
        else if (i > 0)
            ranked[i] = bits_of(doubles[rises ? i - 1 : RISING - 1 - i]);
    }
}

/* A key gets a pair of values: in two batches, or side by side in one, which may merge them first.
 */
static void expect_better_of_each_pair(ws_table *table, ws_merge merge, const uint64_t *ranked,
                                       size_t batches)
{
    uint64_t keys[ROWS], values[ROWS];
    for (size_t i = 0; i < ROWS; i++) {
        keys[i] = batches == 1 ? i / 2 : i % KEYS;
        bool is_second = batches == 1 ? i % 2 : i >= KEYS;
        values[i] = ranked[is_second ? keys[i] % RISING : keys[i] / RISING];
    }
    must(ws_clear(table));
    for (size_t first = 0; first < ROWS; first += ROWS / batches)
        must(ws_upsert_batch(table, ROWS / batches, keys + first, values + first, merge, NULL));
    must(ws_query_batch(table, ROWS, keys, values, NULL));
    for (size_t i = 0; i < ROWS; i++) {
        uint64_t one = keys[i] / RISING, other = keys[i] % RISING;
        EXPECT_EQ(values[i], ranked[one > other ? one : other]);
    }
}

void signed_merges_keep_the_extreme(const subject *s)
{
    for (uint32_t flags = 0; flags <= WS_FLAG_INSERT_ONLY; flags++) {
        ws_table *table = open_subject(s, KEYS, flags);
        bool has_them = info_of(table).capabilities & WS_CAN_SIGNED_MERGES;
        for (ws_merge merge = WS_MERGE_MIN_I64; merge <= WS_MERGE_MAX_F64; merge++) {
            uint64_t ranked[RISING] = {UINT64_C(0x7ff8) << 48 | (uint64_t)flags << 63}; /* NaN */
            rank_values(merge, ranked);
            if (!has_them)
                EXPECT_EQ(ws_upsert(table, 1, 1, merge), WS_ERR_UNSUPPORTED);
            for (size_t batches = 1; has_them && batches <= 2; batches++)
                expect_better_of_each_pair(table, merge, ranked, batches);
        }
        ws_close(table);
    }
}
