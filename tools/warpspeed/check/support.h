/* What the behaviours are written with. */
#ifndef WS_CHECK_SUPPORT_H
#define WS_CHECK_SUPPORT_H

#include <stdlib.h>

#include "tools/common/keys.h"
#include "tools/common/tables.h"
#include "tools/warpspeed/check/behaviours.h"

__attribute__((noreturn, format(printf, 1, 2))) void fail_check(const char *format, ...);

void expect_equal(int64_t actual, int64_t expected, const char *what, const char *where);
#define EXPECT_EQ(actual, expected)                                                                \
    expect_equal((int64_t)(actual), (int64_t)(expected), #actual, __func__)
#define EXPECT(condition) EXPECT_EQ(!!(condition), true)

/* Any design opens with these. */
#define EVERY_PROMISE (WS_FLAG_INSERT_ONLY | WS_FLAG_PHASED | WS_FLAG_BULK)

ws_limits limits_of(const subject *s);

/* These add the flags that the design needs. */
ws_table *open_subject(const subject *s, uint64_t capacity, uint32_t flags);
ws_table *open_limited(const subject *s, uint64_t capacity, uint64_t max_capacity, uint32_t flags);
/* As it is configured, or NULL. */
ws_table *try_to_open(const subject *s, const ws_config *config);

/* A simulated GPU is slow, so the behaviours use fewer keys on any. */
static inline size_t scaled(const subject *s, size_t on_cpu)
{
    return s->backend == WS_BACKEND_CUDA ? on_cpu / 32 : on_cpu;
}

/* Keys with their value_for(), and room for what comes back. */
typedef struct key_set {
    size_t count;
    uint64_t *keys, *values, *answers;
    int8_t *results;
    uint64_t largest_value; /* which cuts value_for() short */
} key_set;

key_set key_set_make(uint64_t seed, uint64_t first, size_t count);
/* As key_set_make(), with pairs that fit a design. */
key_set key_set_within(ws_limits limits, uint64_t seed, uint64_t first, size_t count);
static inline key_set key_set_for(const subject *s, size_t count)
{
    return key_set_within(limits_of(s), s->seed, 0, count);
}
void key_set_put(key_set set, size_t index, uint64_t key);
key_set key_set_part(key_set set, size_t first, size_t count);
void key_set_free(key_set set);

size_t count_results(key_set set, ws_status status);
ws_status upsert_set(ws_table *table, key_set set);
void expect_inserts(ws_table *table, key_set set);
void expect_erases(ws_table *table, key_set set);
/* By erases, or where the design has none by clearing the table, which must hold no others. */
void expect_removal(ws_table *table, key_set set);
void expect_present(ws_table *table, key_set set);
void expect_absent(ws_table *table, key_set set);

/* By export, which also shows a key that is there twice. */
uint64_t count_pairs(ws_table *table);
void expect_size(ws_table *table, uint64_t size);

/* More keys than a table's memory could hold, or else `most`. */
static inline size_t too_many_for(ws_table *table, size_t most)
{
    uint64_t words = info_of(table).bytes / sizeof(uint64_t);
    return words < most ? words + 1 : most;
}

/* The next key of `random` whose primary bucket is `bucket`. */
uint64_t key_in_bucket(ws_table *table, random_source *random, uint64_t bucket);

#endif
