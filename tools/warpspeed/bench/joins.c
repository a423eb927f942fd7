/* Numbering beside a batch of adds, and an index beside a query batch. */
#include "tools/warpspeed/bench/bench.h"

enum { FEW_KEYS = 1000, MOST_COPIES = 10000, PAGE = 1 << 20, PERCENT_DISTINCT = 45 };

typedef struct trial {
    const bench *b;
    ws_table *home; /* of the arrays, and the clock */
    uint64_t rows, *on_host, *keys, *answers, *probe_rows, *build_rows;
    ws_table *table;
    ws_index *index;
    uint64_t probes, matches, page;
} trial;

static double timed(trial *t, ws_status (*work)(void *context), const char *operation,
                    const char *x)
{
    timing taken = {t->rows, 0};
    must(ws_time(t->home, NULL, work, t, &taken.seconds));
    record_speed(t->b, operation, x, taken);
    return taken.seconds;
}

static void record_ratio(const trial *t, const char *operation, const char *x, double ratio)
{
    if (t->b->has_clock)
        record(t->b, operation, x, "times", ratio);
}

/* In a random order, each key as often as any other, give or take one. */
static void draw_keys(trial *t, uint64_t distinct)
{
    random_source random = {t->b->table.config.seed, distinct};
    for (uint64_t i = 0, nth = 0; i < t->rows; i++, nth = nth + 1 < distinct ? nth + 1 : 0) {
        uint64_t other = random_below(&random, i + 1);
        t->on_host[i] = t->on_host[other];
        t->on_host[other] = bench_key(t->b, nth);
    }
    must(ws_copy(t->home, t->keys, t->on_host, t->rows * sizeof *t->keys));
}

static ws_status add(void *context)
{
    trial *t = context;
    return ws_submit(t->table, &(ws_batch){.op = WS_OP_UPSERT,
                                           .merge = WS_MERGE_ADD,
                                           .count = t->rows,
                                           .keys = t->keys,
                                           .value = 1});
}

static ws_status number(void *context)
{
    trial *t = context;
    return ws_number_batch(t->table, t->rows, t->keys, t->answers);
}

/* The caller frees it. */
static uint64_t *copy_to_host(const trial *t, const uint64_t *words, uint64_t count)
{
    uint64_t *copy = allocate(count, sizeof *copy);
    must(ws_copy(t->home, copy, words, count * sizeof *copy));
    return copy;
}

static void check_sums(trial *t, uint64_t distinct)
{
    uint64_t *keys = allocate(distinct, 2 * sizeof *keys), *sums = keys + distinct;
    for (uint64_t i = 0; i < distinct; i++)
        keys[i] = bench_key(t->b, i);
    must(ws_query_batch(t->table, distinct, keys, sums, NULL));
    for (uint64_t i = 0; i < distinct; i++)
        if (sums[i] != t->rows / distinct + (i < t->rows % distinct))
            die("%s: a key has the wrong sum", t->b->table.design);
    free(keys);
}

static void check_numbers(trial *t, uint64_t distinct)
{
    uint64_t *numbers = copy_to_host(t, t->answers, t->rows),
             *keys = allocate(distinct, sizeof *keys), next = 0;
    for (uint64_t i = 0; i < t->rows; i++) {
        if (numbers[i] == next && next < distinct)
            keys[next++] = t->on_host[i];
        if (numbers[i] >= next || keys[numbers[i]] != t->on_host[i])
            die("%s: row %" PRIu64 " got the wrong number", t->b->table.design, i);
    }
    free(numbers);
    free(keys);
}

static void compare_numbering(trial *t, uint64_t distinct, const char *x)
{
    double seconds[2];
    draw_keys(t, distinct);
    for (int numbers = 0; numbers < 2; numbers++) {
        t->table = open_with_capacity(t->b, distinct, WS_FLAG_INSERT_ONLY);
        seconds[numbers] = timed(t, numbers ? number : add, numbers ? "number" : "add", x);
        if (ws_size(t->table) != distinct)
            die("%s: the table has the wrong number of keys", t->b->table.design);
        (numbers ? check_numbers : check_sums)(t, distinct);
        ws_close(t->table);
    }
    record_ratio(t, "number over add", x, seconds[1] / seconds[0]);
}

static ws_status build(void *context)
{
    trial *t = context;
    t->index = ws_index_build(t->b->table.design, &t->b->table.config, t->rows, t->keys);
    return t->index ? WS_OK : ws_last_status();
}

static ws_status query(void *context)
{
    trial *t = context;
    return ws_query_batch(ws_index_table(t->index), t->rows, t->keys, t->answers, NULL);
}

static ws_status join(void *context)
{
    trial *t = context;
    ws_join_cursor cursor = {0, 0};
    ws_status status = WS_OK;
    t->matches = 0;
    for (size_t count = 1; status == WS_OK && count > 0; t->matches += count)
        status = ws_index_join(t->index, t->probes, t->keys, &cursor, t->page, t->probe_rows,
                               t->build_rows, &count);
    return status;
}

/* In one page, with no clock. As many as are due, of equal keys and in order, are the right ones.
 */
static void check_matches(trial *t)
{
    uint64_t *probe_rows = allocate(t->rows, 2 * sizeof *probe_rows);
    uint64_t *build_rows = probe_rows + t->rows;
    size_t count;
    must(ws_index_join(t->index, t->probes, t->keys, &(ws_join_cursor){0, 0}, t->rows, probe_rows,
                       build_rows, &count));
    if (t->matches != t->rows || count != t->rows)
        die("%s: the join has the wrong number of matches", t->b->table.design);
    for (uint64_t i = 0, last = 0; i < count; i++) {
        uint64_t place = probe_rows[i] * t->rows + build_rows[i] + 1;
        if (probe_rows[i] >= t->probes || build_rows[i] >= t->rows || place <= last ||
            t->on_host[probe_rows[i]] != t->on_host[build_rows[i]])
            die("%s: match %" PRIu64 " is wrong", t->b->table.design, i);
        last = place;
    }
    free(probe_rows);
}

typedef struct index_times {
    double build, join;
} index_times;

/* With as many matches as rows, whatever the copies of each key. */
static index_times time_index(trial *t, uint64_t copies, const char *x)
{
    draw_keys(t, t->rows / copies);
    t->probes = t->rows / copies;
    index_times seconds = {timed(t, build, "build", x), 0};
    seconds.join = timed(t, join, "join", x);
    if (copies == 1) {
        record_ratio(t, "join over query", x, seconds.join / timed(t, query, "query", x));
        check_numbers(t, t->rows);
    }
    check_matches(t);
    ws_index_close(t->index);
    return seconds;
}

void bench_joins(const bench *b)
{
    uint64_t copies = b->size / 10 < MOST_COPIES ? b->size / 10 : MOST_COPIES;
    trial t = {.b = b, .home = open_with_capacity(b, 1, 0), .rows = b->size / copies * copies};
    t.on_host = allocate(t.rows, sizeof *t.on_host);
    t.keys = copy_to_table(t.home, t.on_host, t.rows * sizeof *t.keys);
    t.answers = copy_to_table(t.home, t.on_host, t.rows * sizeof *t.keys);
    t.page = t.rows < PAGE ? t.rows : PAGE;
    t.probe_rows = copy_to_table(t.home, t.on_host, t.page * sizeof *t.keys);
    t.build_rows = copy_to_table(t.home, t.on_host, t.page * sizeof *t.keys);
    compare_numbering(&t, t.rows * PERCENT_DISTINCT / 100, "many keys");
    compare_numbering(&t, t.rows / 10 < FEW_KEYS ? t.rows / 10 : FEW_KEYS, "few keys");
    index_times unique = time_index(&t, 1, "unique"), repeated = time_index(&t, copies, "copies");
    record_ratio(&t, "build over unique", "copies", repeated.build / unique.build);
    record_ratio(&t, "join over unique", "copies", repeated.join / unique.join);
    void *arrays[] = {t.keys, t.answers, t.probe_rows, t.build_rows};
    for (size_t i = 0; i < sizeof arrays / sizeof *arrays; i++)
        ws_free(t.home, arrays[i], WS_MEMORY_DEVICE);
    free(t.on_host);
    ws_close(t.home);
}
