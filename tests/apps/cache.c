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
                       "--threads 4 --capacity 300 --write-every 2 - 2>/dev/null",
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

Test(cache, the_default_is_exact_and_any_other_run_says_that_it_is_not)
{
    expect_output("for i in $(seq 50); do seq 510; done | ws-cache --capacity 500 -",
                  "requests 25500\nhits 0\n");
    EXPECT_TEXT(shell("seq 9 | ws-cache --capacity 2 --threads 2 -")->output,
                "overlap on several threads");
    need_device();
    EXPECT_TEXT(shell("seq 9 | ws-cache --capacity 2 --backend cuda -")->output,
                "overlap on a GPU");
}

/* Each has the keys a, b and a. */
Test(cache, columns_headers_and_separators_are_recognised)
{
    static const char *const rows[][2] = {
        {"", "1\n*\n2 # two\n01\n"},
        {"", "0x1f\n*\n0x1F\n0x1f\n"},
        {"", "url\n/a#1\n/a#2\n/a#1\n"},
        {"--column 1", "#\xc3\xa9\n#\xc3\xa8\n#\xc3\xa9\n"},
        {"--column 1", "7\n07\n7\n"},
        {"--column Key", "when,KEY\n1,\"a,\"\"\"\n2,\"a,\"\n,\nwhen,KEY\n3, \"a,\"\"\"\n"},
        {"--column 2", "\"t\",\"name\"\n\"1\",\"a\"\n\"2\",\"b\"\n\"3\",\"a\"\n"},
        {"--column 1", "A title;;\nname;cost;n\nx;1,5;1\ny;2,5;1\nx;1,5;2\n"},
        {"--column object", "# a trace\n# time, object\n1, x\n2, y\n3, x\n"},
        {"--column 2", "#a-comment\n1 deadbeef 4\n2 12345678 4 more\n3 deadbeef 4\n"},
        {"--column 3", "1\t\tx\n2\t5\ty\n3\t\tx\n"},
        {"--column k", "sep=:\nk:v\nx:1\ny:1\nx:2\n"},
        {"--column 2", "get|x\nset|y\nget|x\n"},
        {"--column 2 --first-row header", "op,what\nget,x\nset,y\nget,x\n"},
        {"--first-row data", "key\nother\nkey\n"},
        {"--separator none", "GET/x,1\nGET/x,2\nGET/x,1\n"}};
    for (size_t i = 0; i < sizeof rows / sizeof *rows; i++) {
        write_text("trace", rows[i][1]);
        for (const char *const *filter = ways_of_saving; *filter; filter++)
            expect_output(text("{ %s; } <trace >v%zu; ws-cache --capacity 2 %s v%zu", *filter, i,
                               rows[i][0], i),
                          "requests 3\nhits 1\n");
    }
}

Test(cache, a_trace_that_could_be_misread_is_refused)
{
    static const char *const rows[][3] = {
        {"", "a,b\n1,2\n", "t:1: the trace has 2 columns, so give the key's with --column"},
        {"--column c", "a,b\n1,2\n", "t:1: no header has a column \"c\""},
        {"--column 3", "1,2\n", "t:1: there is no column 3"},
        {"--column 2", "1,a\n2,b\n3,c,d\n", "t:3: the line has 3 fields, where others have 2"},
        {"--column 2", "1,a\n2,\n", "t:2: the key, in column 2, is empty"},
        {"--column 2", "1,a\n2,b\n3,\"c\n", "t:3: a quoted field must end"},
        {"--column 0", "1\n", "--column must be"},
        {"--separator ab", "1\n", "--separator must be"}};
    for (size_t i = 0; i < sizeof rows / sizeof *rows; i++) {
        write_text("t", rows[i][1]);
        expect_refusal(text("ws-cache --capacity 2 %s t", rows[i][0]), rows[i][2]);
    }
}

Test(cache, a_trace_that_two_separators_fit_is_warned_of)
{
    static const char *const rows[][3] = {
        {"1,s;1,17\n2,s;2,17\n3,s;1,20\n", "--separator , fits", ","},
        {"1 /w_1,h/a 17\n2 /w_1,h/b 18 more\n3 /w_1,h/a 19\n", "--separator blanks fits", "blanks"},
        {"1|a,b\n2|c,b\n3|a,b\n", "--separator '|' fits", "'|'"},
        {"1\ta,b\n2\tc,b\t3\n3\ta,b\n", "--separator tab fits", "tab"}};
    for (size_t i = 0; i < sizeof rows / sizeof *rows; i++) {
        write_text("t", rows[i][0]);
        EXPECT_TEXT(shell("ws-cache --capacity 3 --column 2 t")->output, rows[i][1]);
        expect_output(text("ws-cache --capacity 3 --column 2 --separator %s t", rows[i][2]),
                      "requests 3\nhits 1\n");
    }
    write_text("t", "time,key\n1 May,a\n2 May,b\n3 May,a\n");
    expect_output("ws-cache --capacity 3 --column 2 t", "requests 3\nhits 1\n");
    EXPECT_TEXT(shell("printf '1#a\\n1#b\\n' | ws-cache --capacity 3 -")->output,
                "give --column 1");
}

TEST_EACH(cache, lru_and_lfu_keep_what_is_used, ON_BEST_CPU | ON_CUDA)
{
    subject s = subject_of(t);
    const char *command = text("ws-cache --design %s --backend %s --capacity 2 --write-every 1",
                               s.design, s.backend == WS_BACKEND_CUDA ? "cuda" : "cpu");
    write_text("recent", TRACE);
    expect_output(text("%s --policy lru recent", command), "requests 6\nhits 3\nwritebacks 1\n");
    write_text("frequent", "a\na\na\nb\nc\na\n");
    expect_output(text("%s --policy lru frequent", command), "requests 6\nhits 2\nwritebacks 2\n");
    expect_output(text("%s --policy lfu frequent", command), "requests 6\nhits 3\nwritebacks 1\n");
}

Test(cache, the_default_policy_is_fifo_and_others_are_refused)
{
    write_text("trace", TRACE);
    expect_output(CACHE "--policy fifo --capacity 2 trace", "requests 6\nhits 2\n");
    expect_refusal(CACHE "--policy mru --capacity 2 trace", "fifo, lru or lfu, not \"mru\"");
    expect_refusal(CACHE "--policy lru --design flat --capacity 2 trace", "cannot be a cache");
}

/* Prints the hits of a linked list, whose two ends are joined to the key "end". */
#define EXACT_LRU                                                                                  \
    "awk -v size=%d '$1 in at { hits++; after[before[$1]] = after[$1]; "                           \
    "before[after[$1]] = before[$1] } !($1 in at) && ++held > size { old = after[\"end\"]; "       \
    "delete at[old]; after[\"end\"] = after[old]; before[after[old]] = \"end\"; held-- } "         \
    "NR == 1 { before[\"end\"] = \"end\" } { at[$1]; last = before[\"end\"]; after[last] = $1; "   \
    "before[$1] = last; after[$1] = \"end\"; before[\"end\"] = $1 } END { print hits }'"

Test(cache, lru_on_the_web_trace_is_that_of_a_linked_list)
{
    const char *trace = outside_data("traces/web07.txt.gz");
    for (int size = 100; size <= 10000; size *= 10) {
        long exact =
            strtol(shell(text("gzip -dc '%s' | " EXACT_LRU, trace, size))->output, NULL, 10);
        const char *output =
            shell(text(CACHE "--policy lru --capacity %d '%s'", size, trace))->output;
        EXPECT_TEXT(output, "requests 76118\nhits ");
        long hits = strtol(strstr(output, "hits ") + 5, NULL, 10);
        EXPECT(exact > 10000 && labs(hits - exact) <= (size < 2048 ? 0 : 20));
    }
}

Test(cache, the_example_counts_words)
{
    expect_output("printf 'to be or\\nnot to be\\n' | ws-words", "2 to\n2 be\n1 or\n1 not\n");
    expect_output(
        "seq 10000 | sed 's/.*/& a-word-of-more-than-15-bytes/' | ws-words | sed -n '2p;$p'",
        "10000 a-word-of-more-than-15-bytes\n1 10000\n");
    expect_output("ws-words </dev/null", "");
}
