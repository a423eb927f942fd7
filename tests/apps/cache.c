#include "tools/cache/cache.h"

#include "apps/inputs.h"

SCRATCH_SUITE(cache);

#define CACHE "ws-cache --backend cpu --threads 1 "
/* FIFO evicts 0 although it was just used, where LRU would keep it. */
#define TRACE "0\n18446744073709551615\n0\n7\n0\n7\n"

TEST_EACH(cache, one_thread_is_exactly_fifo, ON_BEST_CPU)
{
    write_text("trace", TRACE);
    expect_output(text(CACHE "--design %s --capacity 2 trace", t->design), "requests 6\nhits 2\n");
}

TEST_EACH(cache, web_trace_has_the_known_hits, ON_BEST_CPU)
{
    const char *command =
        text(CACHE "--design %s '%s' --capacity", t->design, outside_data("traces/web07.txt.gz"));
    expect_output(text("%s 1000", command), "requests 76118\nhits 36300\n");
    expect_output(text("%s 10000", command), "requests 76118\nhits 51205\n");
}

TEST_EACH(cache, a_cache_that_holds_everything_misses_each_key_once, ON_BEST_CPU | ON_CUDA)
{
    const char *backend = subject_of(t).backend == WS_BACKEND_CUDA ? "cuda" : "cpu";
    expect_output(text("{ seq 300; seq 300; seq 300; } | ws-cache --design %s --backend %s "
                       "--threads 4 --capacity 300 --write-every 2 -",
                       t->design, backend),
                  "requests 900\nhits 600\nwritebacks 0\n");
}

enum { ITEMS = 64, ENTRIES = 8 };

/* Every write adds 1, so an item's writes must be answered 1, 2, 3... each once, and its reads with
 * one of those or 0. */
static void check_answers(key_set set, const fifo_cache *cache)
{
    uint64_t writes[ITEMS] = {0};
    bool *is_answered = allocate(ITEMS * (set.count + 1), sizeof(bool));
    for (size_t i = 0; i < set.count; i++)
        writes[set.keys[i]] += set.values[i];
    for (size_t i = 0; i < set.count; i++) {
        uint64_t item = set.keys[i], nth = set.answers[i] - first_value_of(item);
        EXPECT(nth <= writes[item] &&
               !(set.values[i] && (nth == 0 || is_answered[nth * ITEMS + item])));
        is_answered[nth * ITEMS + item] |= set.values[i];
    }
    for (uint64_t item = 0; item < ITEMS; item++)
        EXPECT_EQ(cache->state.store[item], first_value_of(item) + writes[item]);
    free(is_answered);
}

TEST_EACH(cache, constant_eviction_gives_no_wrong_value_and_loses_no_write, ON_BEST_CPU | ON_CUDA)
{
    subject s = subject_of(t);
    random_source random = {s.seed, 0};
    fifo_cache cache =
        cache_open(&(table_options){s.design, {.backend = s.backend, .threads = 8}}, ENTRIES);
    key_set set = key_set_make(0, 0, scaled(&s, 320000));
    size_t bytes = set.count * sizeof(uint64_t);
    for (size_t i = 0; i < set.count; i++) {
        set.keys[i] = random_below(&random, ITEMS);
        set.values[i] = random_below(&random, 2);
    }
    uint64_t *items = copy_to_table(cache.table, set.keys, bytes),
             *additions = copy_to_table(cache.table, set.values, bytes);
    cache_extend_store(&cache, ITEMS);
    cache_serve(&cache, &(cache_requests){set.count, items, additions, additions});
    must(ws_copy(cache.table, set.answers, additions, bytes));
    expect_size(cache.table, ENTRIES);
    cr_assert_gt(cache_counts_of(&cache).writebacks, set.count / 10);
    cache_flush(&cache);
    check_answers(set, &cache);
    ws_free(cache.table, items, WS_MEMORY_DEVICE);
    ws_free(cache.table, additions, WS_MEMORY_DEVICE);
    key_set_free(set);
    cache_close(&cache);
}

Test(cache, files_as_people_have_them_give_the_clean_result)
{
    write_text("trace", TRACE);
    for (const char *const *filter = ways_of_saving; *filter; filter++)
        expect_output(text("{ %s; } <trace >v; " CACHE "--capacity 2 v", *filter),
                      "requests 6\nhits 2\n");
}

Test(cache, bad_input_is_refused)
{
    expect_refusal("printf '1\\n\\nx\\n' >t; " CACHE "--capacity 2 t",
                   "t:3: a key is a whole number");
    expect_refusal("echo 18446744073709551616 >t; " CACHE "--capacity 2 t",
                   "t:1: a key is a whole number");
    expect_refusal("printf '%02000000d' 1 >t; " CACHE "--capacity 2 t",
                   "t:1: the line is longer than the limit");
    expect_refusal(CACHE "t", "--capacity is required");
    expect_refusal(CACHE "--capacity 0 t", "--capacity must be");
}
