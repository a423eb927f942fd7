/* The paper's cache experiment: uniform requests, to a cache of 1% to 70% of the data. */
#include "tools/cache/cache.h"

#include <math.h>

#include "tools/warpspeed/bench/bench.h"

enum { MOST_AT_ONCE = 1 << 22 };

typedef struct cache_rig {
    const bench *b;
    fifo_cache cache;
    size_t room;
    uint64_t *items, *answers, *staged;
    cache_requests requests;
    random_source random;
} cache_rig;

static ws_status serve(void *context)
{
    cache_rig *r = context;
    cache_serve(&r->cache, &r->requests);
    return WS_OK;
}

/* With `in_order`, asks for each item from 0 in turn. */
static timing run_requests(cache_rig *r, uint64_t count, bool in_order)
{
    timing total = {0, 0};
    while (total.operations < count) {
        size_t n = count - total.operations < r->room ? count - total.operations : r->room;
        double seconds = NAN;
        for (size_t i = 0; i < n; i++)
            r->items[i] = in_order ? total.operations + i : random_below(&r->random, r->b->size);
        r->requests = (cache_requests){n, r->staged, NULL, r->staged + r->room};
        must(ws_copy(r->cache.table, r->staged, r->items, n * sizeof(uint64_t)));
        must(ws_time(r->cache.table, NULL, serve, r, &seconds));
        must(ws_copy(r->cache.table, r->answers, r->requests.answers, n * sizeof(uint64_t)));
        for (size_t i = 0; i < n; i++)
            if (r->answers[i] != first_value_of(r->items[i]))
                die("cache: %s gave a wrong value for item %" PRIu64, r->b->table.design,
                    r->items[i]);
        total = add_timings(total, (timing){n, seconds});
    }
    return total;
}

/* As in the paper, the table is that share of the data, and the ring 85% of the table. */
static void run_share(const bench *b, uint64_t percent)
{
    uint64_t entries = b->size * percent * AGING_LOAD_PERCENT / 10000 + 1;
    cache_rig r = {.b = b,
                   .cache = cache_open(&b->table, entries),
                   .room = b->size < MOST_AT_ONCE ? b->size : MOST_AT_ONCE,
                   .random = {b->table.config.seed, 0}};
    r.items = allocate(r.room, 2 * sizeof(uint64_t));
    r.answers = r.items + r.room;
    r.staged = must_exist(ws_alloc(r.cache.table, r.room * 2 * sizeof(uint64_t), WS_MEMORY_DEVICE));
    cache_extend_store(&r.cache, b->size);
    run_requests(&r, entries, true);
    timing t = run_requests(&r, b->is_paper ? 10 * b->size : b->size, false);
    uint64_t misses = cache_counts_of(&r.cache).fetches - entries;
    record_speed(b, "request", label_of(percent).text, t);
    record(b, "request", label_of(percent).text, "hit_percent",
           100 - 100 * (double)misses / (double)t.operations);
    ws_free(r.cache.table, r.staged, WS_MEMORY_DEVICE);
    cache_close(&r.cache);
    free(r.items);
}

void bench_cache(const bench *b)
{
    for (uint64_t percent = 0; percent <= 70; percent += 5)
        run_share(b, percent ? percent : 1);
}
