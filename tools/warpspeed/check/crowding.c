/* Tables and buckets that are full, or nearly. */
#include "tools/warpspeed/check/support.h"

void capacity_fits_in_tiny_tables(const subject *s)
{
    size_t step = s->backend == WS_BACKEND_CUDA ? 37 : 1;
    for (size_t capacity = 1; capacity <= 300; capacity += step) {
        subject reseeded = *s;
        reseeded.seed += capacity;
        ws_table *table = open_subject(&reseeded, capacity, 0);
        key_set set = key_set_for(s, capacity);
        expect_inserts(table, set);
        expect_present(table, set);
        key_set_free(set);
        ws_close(table);
    }
}

void capacity_keeps_fitting_under_churn(const subject *s)
{
    for (size_t capacity = 100; capacity <= scaled(s, 12800); capacity *= 4) {
        size_t slice = capacity / 10, rounds = s->backend == WS_BACKEND_CUDA ? 40 : 300;
        ws_table *table = open_subject(s, capacity, 0);
        key_set set = key_set_for(s, capacity + rounds * slice);
        expect_inserts(table, key_set_part(set, 0, capacity));
        for (size_t oldest = 0; oldest < rounds * slice; oldest += slice) {
            expect_erases(table, key_set_part(set, oldest, slice));
            expect_inserts(table, key_set_part(set, oldest + capacity, slice));
        }
        expect_present(table, key_set_part(set, rounds * slice, capacity));
        expect_absent(table, key_set_part(set, 0, capacity));
        expect_size(table, capacity);
        key_set_free(set);
        ws_close(table);
    }
}

/* Offers keys until some are refused. Those that went in come first in the set, and are counted. */
static size_t overfill(ws_table *table, key_set set)
{
    enum { AT_ONCE = 16 };
    size_t fitted = 0, refused = 0;
    for (size_t first = 0; refused < AT_ONCE; first += AT_ONCE) {
        EXPECT(first + AT_ONCE <= set.count);
        key_set offered = key_set_part(set, first, AT_ONCE);
        ws_status status = upsert_set(table, offered);
        size_t full = count_results(offered, WS_ERR_FULL);
        EXPECT_EQ(status, full ? WS_ERR_FULL : WS_OK);
        EXPECT_EQ(count_results(offered, WS_INSERTED), AT_ONCE - full);
        refused += full;
        for (size_t i = 0; i < AT_ONCE; i++) {
            uint64_t displaced = set.keys[fitted];
            if (offered.results[i] != WS_INSERTED)
                continue;
            key_set_put(set, fitted++, offered.keys[i]);
            key_set_put(offered, i, displaced);
        }
    }
    return fitted;
}

void full_table_says_so_updates_and_loses_nothing(const subject *s)
{
    ws_table *table = open_subject(s, 200, 0);
    key_set set = key_set_for(s, 10000);
    key_set inside = key_set_part(set, 0, overfill(table, set));
    /* A stride that skipped buckets would leave many slots unused. */
    EXPECT(inside.count >= info_of(table).slots * 95 / 100);
    expect_absent(table, key_set_part(set, inside.count, 100));
    for (size_t i = 0; i < inside.count; i++)
        inside.values[i] = (inside.values[i] + 1) & set.largest_value;
    EXPECT_EQ(upsert_set(table, inside), WS_OK);
    EXPECT_EQ(count_results(inside, WS_OK), inside.count);
    expect_present(table, inside);
    expect_size(table, inside.count);
    expect_removal(table, inside);
    expect_size(table, 0);
    key_set_free(set);
    ws_close(table);
}

void insert_works_after_an_erase_made_room(const subject *s)
{
    ws_table *table = open_subject(s, 100, 0);
    key_set set = key_set_for(s, 10000);
    size_t fitted = overfill(table, set);
    for (size_t i = 0; i < fitted; i += fitted / 20) {
        expect_erases(table, key_set_part(set, i, 1));
        expect_inserts(table, key_set_part(set, i, 1));
    }
    expect_erases(table, key_set_part(set, 0, fitted));
    expect_inserts(table, key_set_part(set, set.count - 100, 100));
    key_set_free(set);
    ws_close(table);
}

/* More keys of one primary bucket than it and a second bucket hold, inserted in order. */
static key_set crowd_a_bucket(const subject *s, ws_table *table)
{
    random_source random = {s->seed, 0};
    key_set set = key_set_for(s, 2 * (size_t)info_of(table).bucket_slots + 5);
    for (size_t i = 0; i < set.count; i++) {
        key_set_put(set, i, key_in_bucket(table, &random, 0));
        expect_inserts(table, key_set_part(set, i, 1));
    }
    return set;
}

void erase_then_upsert_keeps_one_copy(const subject *s)
{
    ws_table *table = open_subject(s, 1000, 0);
    key_set set = crowd_a_bucket(s, table);
    for (size_t erased = 1; erased < set.count; erased++) {
        key_set further = key_set_part(set, erased, set.count - erased);
        expect_erases(table, key_set_part(set, erased - 1, 1));
        EXPECT_EQ(upsert_set(table, further), WS_OK);
        EXPECT_EQ(count_results(further, WS_OK), further.count);
    }
    expect_size(table, 1);
    key_set_free(set);
    ws_close(table);
}

void updating_in_a_full_bucket_adds_no_copy(const subject *s)
{
    ws_table *table = open_subject(s, 1000, 0);
    key_set set = crowd_a_bucket(s, table);
    for (size_t i = 0; i < set.count; i++) {
        set.values[i] = (set.values[i] + 1) & set.largest_value;
        EXPECT_EQ(ws_upsert(table, set.keys[i], set.values[i], WS_MERGE_REPLACE), WS_OK);
    }
    expect_present(table, set);
    expect_size(table, set.count);
    expect_removal(table, set);
    expect_absent(table, set);
    key_set_free(set);
    ws_close(table);
}

void keys_with_equal_low_or_high_bits_fit(const subject *s)
{
    key_set set = key_set_for(s, scaled(s, 32000));
    ws_table *table = open_subject(s, set.count, 0);
    for (uint32_t shift = 0; shift < limits_of(s).key_bits; shift += 16) {
        for (size_t i = 0; i < set.count; i++)
            key_set_put(set, i, (uint64_t)i << shift);
        expect_inserts(table, set);
        expect_present(table, set);
        EXPECT_EQ(ws_clear(table), WS_OK);
    }
    key_set_free(set);
    ws_close(table);
}
