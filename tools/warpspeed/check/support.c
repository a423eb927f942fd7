#include "tools/warpspeed/check/support.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>

void fail_check(const char *format, ...)
{
    char message[4096];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    behaviour_failed(message);
}

void expect_equal(int64_t actual, int64_t expected, const char *what, const char *where)
{
    bool may_be_error = actual < 0 && actual == ws_last_status();
    if (actual != expected)
        fail_check("in %s, %s is %" PRId64 ", not %" PRId64 "%s%s", where, what, actual, expected,
                   may_be_error ? ": " : "", may_be_error ? ws_last_error() : "");
}

ws_table *try_to_open(const subject *s, const ws_config *config)
{
    return s->is_file ? ws_open_file(s->design, config) : ws_open(s->design, config);
}

/* A file tells its limits only through a table, which is quicker to open on the CPU. */
ws_limits limits_of(const subject *s)
{
    ws_limits limits;
    if (!s->is_file && ws_get_limits(s->design, &limits) == WS_OK)
        return limits;
    ws_config config = {
        .flags = EVERY_PROMISE, .capacity = 1, .backend = WS_BACKEND_CPU, .threads = 1};
    ws_table *table = try_to_open(s, &config);
    config.backend = s->backend;
    if (!table && !(table = try_to_open(s, &config)))
        fail_check("%s", ws_last_error());
    limits = info_of(table).limits;
    ws_close(table);
    return limits;
}

ws_table *open_subject(const subject *s, uint64_t capacity, uint32_t flags)
{
    return open_limited(s, capacity, 0, flags);
}

ws_table *open_limited(const subject *s, uint64_t capacity, uint64_t max_capacity, uint32_t flags)
{
    ws_config config = {.size = sizeof config,
                        .flags = flags | flags_needed(limits_of(s), s->backend),
                        .capacity = capacity,
                        .load_factor = 0.85,
                        .seed = s->seed,
                        .backend = s->backend,
                        .threads = 4,
                        .max_capacity = max_capacity};
    ws_table *table = try_to_open(s, &config);
    if (!table)
        fail_check("%s", ws_last_error());
    return table;
}

void key_set_put(key_set set, size_t index, uint64_t key)
{
    set.keys[index] = key;
    set.values[index] = value_for(key) & set.largest_value;
}

key_set key_set_make(uint64_t seed, uint64_t first, size_t count)
{
    return key_set_within((ws_limits){.key_bits = 64, .value_bits = 64}, seed, first, count);
}

key_set key_set_within(ws_limits limits, uint64_t seed, uint64_t first, size_t count)
{
    key_set set = {count,
                   allocate(count, sizeof(uint64_t)),
                   allocate(count, sizeof(uint64_t)),
                   allocate(count, sizeof(uint64_t)),
                   allocate(count, 1),
                   largest_value(limits)};
    for (size_t i = 0; i < count; i++)
        key_set_put(set, i, nth_key_within(limits, seed, first + i));
    return set;
}

key_set key_set_part(key_set set, size_t first, size_t count)
{
    return (key_set){count,
                     set.keys + first,
                     set.values + first,
                     set.answers + first,
                     set.results + first,
                     set.largest_value};
}

void key_set_free(key_set set)
{
    free(set.keys);
    free(set.values);
    free(set.answers);
    free(set.results);
}

size_t count_results(key_set set, ws_status status)
{
    size_t count = 0;
    for (size_t i = 0; i < set.count; i++)
        count += set.results[i] == status;
    return count;
}

ws_status upsert_set(ws_table *table, key_set set)
{
    return ws_upsert_batch(table, set.count, set.keys, set.values, WS_MERGE_REPLACE, set.results);
}

void expect_inserts(ws_table *table, key_set set)
{
    EXPECT_EQ(upsert_set(table, set), WS_OK);
    EXPECT_EQ(count_results(set, WS_INSERTED), set.count);
}

void expect_erases(ws_table *table, key_set set)
{
    EXPECT_EQ(ws_erase_batch(table, set.count, set.keys, set.results), WS_OK);
    EXPECT_EQ(count_results(set, WS_OK), set.count);
}

void expect_removal(ws_table *table, key_set set)
{
    if (is_general(info_of(table).limits))
        expect_erases(table, set);
    else
        EXPECT_EQ(ws_clear(table), WS_OK);
}

void expect_present(ws_table *table, key_set set)
{
    EXPECT_EQ(ws_query_batch(table, set.count, set.keys, set.answers, set.results), WS_OK);
    EXPECT_EQ(count_results(set, WS_OK), set.count);
    for (size_t i = 0; i < set.count; i++)
        EXPECT_EQ(set.answers[i], set.values[i]);
}

void expect_absent(ws_table *table, key_set set)
{
    EXPECT_EQ(ws_query_batch(table, set.count, set.keys, set.answers, set.results), WS_OK);
    EXPECT_EQ(count_results(set, WS_NOT_FOUND), set.count);
    for (size_t i = 0; i < set.count; i++)
        EXPECT_EQ(set.answers[i], 0);
}

static void add_count(void *total, const uint64_t *keys, const uint64_t *values, size_t count)
{
    (void)keys;
    (void)values;
    *(uint64_t *)total += count;
}

uint64_t count_pairs(ws_table *table)
{
    uint64_t total = 0;
    for_all_pairs(table, add_count, &total);
    return total;
}

void expect_size(ws_table *table, uint64_t size)
{
    EXPECT_EQ(ws_size(table), size);
    EXPECT_EQ(count_pairs(table), size);
}

uint64_t key_in_bucket(ws_table *table, random_source *random, uint64_t bucket)
{
    for (uint64_t largest = largest_key(info_of(table).limits);;) {
        uint64_t key = random_bits(random) & largest;
        if (ws_primary_bucket(table, key) == bucket)
            return key;
    }
}
