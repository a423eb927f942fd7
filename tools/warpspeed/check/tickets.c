/* Calls that hand something out exactly once: earlier values, and numbers. */
#include <string.h>

#include "tools/warpspeed/check/support.h"

enum { THREADS = 3 };

static ws_status fetch(ws_table *table, key_set set, ws_merge merge)
{
    memset(set.answers, 0xff, set.count * sizeof *set.answers);
    return ws_fetch_upsert_batch(table, set.count, set.keys, set.values, merge, set.answers,
                                 set.results);
}

static void expect_fetches_until_full(ws_table *table, key_set set)
{
    key_set half = key_set_part(set, 0, 20);
    expect_inserts(table, half);
    for (size_t i = 0; i < half.count; i++)
        set.values[i] = (set.values[i] + 1) & set.largest_value;
    EXPECT_EQ(fetch(table, set, WS_MERGE_REPLACE), WS_ERR_FULL);
    for (size_t i = 0; i < set.count; i++) {
        uint64_t value;
        EXPECT_EQ(set.answers[i], i < half.count ? value_for(set.keys[i]) & set.largest_value : 0);
        EXPECT_EQ(set.results[i] == WS_OK, i < half.count);
        EXPECT_EQ(ws_query(table, set.keys[i], &value) == WS_OK, set.results[i] >= 0);
        EXPECT_EQ(value, set.results[i] >= 0 ? set.values[i] : 0);
    }
    expect_size(table, half.count + count_results(set, WS_INSERTED));
}

void fetches_give_the_earlier_value(const subject *s)
{
    for (uint32_t grows = 0; grows <= WS_FLAG_GROW; grows += WS_FLAG_GROW) {
        ws_table *table = open_limited(s, grows ? 1 : 40, 40, grows);
        key_set set = key_set_for(s, too_many_for(table, 2000));
        key_set_put(set, 0, 0);
        key_set_put(set, 1, largest_key(limits_of(s)));
        EXPECT_EQ(fetch(table, key_set_part(set, 0, 0), WS_MERGE_ADD) == WS_OK,
                  (info_of(table).capabilities & WS_CAN_FETCH) != 0);
        if (info_of(table).capabilities & WS_CAN_FETCH)
            expect_fetches_until_full(table, set);
        key_set_free(set);
        ws_close(table);
    }
}

typedef struct crowd {
    ws_table *table;
    key_set rows; /* an equal part for each thread */
} crowd;

static key_set part_of(const crowd *c, unsigned thread)
{
    return key_set_part(c->rows, thread * (c->rows.count / THREADS), c->rows.count / THREADS);
}

static void take_tickets(void *context, unsigned thread)
{
    crowd *c = context;
    EXPECT_EQ(fetch(c->table, part_of(c, thread), WS_MERGE_ADD), WS_OK);
}

static void expect_each_ticket_once(crowd *c, uint64_t key_count)
{
    uint64_t each = c->rows.count / key_count;
    bool *is_taken = allocate(c->rows.count, sizeof *is_taken);
    for (size_t i = 0; i < c->rows.count; i++) {
        c->rows.keys[i] = i / 2 % key_count;
        c->rows.values[i] = 1;
    }
    run_on_threads(THREADS, take_tickets, c);
    for (size_t i = 0; i < c->rows.count; i++) {
        uint64_t ticket = c->rows.answers[i], place = c->rows.keys[i] * each + ticket;
        EXPECT(ticket < each && !is_taken[place]);
        EXPECT_EQ(c->rows.results[i], ticket == 0 ? WS_INSERTED : WS_OK);
        is_taken[place] = true;
    }
    expect_size(c->table, key_count);
    free(is_taken);
}

void fetched_adds_give_each_ticket_once(const subject *s)
{
    static const uint32_t flags[] = {0, WS_FLAG_INSERT_ONLY, WS_FLAG_GROW};
    static const uint64_t key_counts[] = {4, 1, 64};
    crowd c = {NULL, key_set_for(s, THREADS * scaled(s, 20480))};
    for (size_t i = 0; i < sizeof flags / sizeof *flags; i++) {
        c.table = open_subject(s, flags[i] & WS_FLAG_GROW ? 1 : 64, flags[i]);
        if (info_of(c.table).capabilities & WS_CAN_FETCH)
            expect_each_ticket_once(&c, key_counts[i]);
        else
            EXPECT_EQ(fetch(c.table, c.rows, WS_MERGE_ADD), WS_ERR_UNSUPPORTED);
        ws_close(c.table);
    }
    key_set_free(c.rows);
}

/* Each looks at the next thread's keys meanwhile: a number that it sees must be the final one. */
static void number_and_peek(void *context, unsigned thread)
{
    enum { CALLS = 4 };
    crowd *c = context;
    key_set own = part_of(c, thread), next = part_of(c, (thread + 1) % THREADS);
    for (size_t first = 0, count = own.count / CALLS; first < own.count; first += count) {
        must(ws_number_batch(c->table, count, own.keys + first, own.answers + first));
        if (!(info_of(c->table).flags & WS_FLAG_BULK))
            must(ws_query_batch(c->table, count, next.keys + first, next.values + first,
                                next.results + first));
    }
}

void threads_number_keys_with_no_gaps(const subject *s)
{
    crowd c = {open_subject(s, 1, WS_FLAG_INSERT_ONLY | WS_FLAG_GROW),
               key_set_for(s, THREADS * scaled(s, 8192))};
    random_source random = {s->seed, 0};
    uint64_t largest = largest_key(limits_of(s));
    for (size_t i = 0; i < c.rows.count; i++) {
        c.rows.keys[i] = (random_below(&random, c.rows.count / 2) - 1) & largest;
        c.rows.results[i] = WS_NOT_FOUND;
    }
    run_on_threads(THREADS, number_and_peek, &c);
    uint64_t size = ws_size(c.table), used = 0;
    uint64_t *finals = allocate(c.rows.count, sizeof *finals);
    bool *is_used = allocate(size, sizeof *is_used);
    must(ws_query_batch(c.table, c.rows.count, c.rows.keys, finals, NULL));
    for (size_t i = 0; i < c.rows.count; i++) {
        EXPECT(finals[i] < size && finals[i] == c.rows.answers[i]);
        EXPECT(c.rows.results[i] == WS_NOT_FOUND || c.rows.values[i] == finals[i]);
        used += !is_used[finals[i]];
        is_used[finals[i]] = true;
    }
    EXPECT_EQ(used, size);
    free(finals);
    free(is_used);
    key_set_free(c.rows);
    ws_close(c.table);
}
