/* ws-cache: replays a trace through the cache. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tools/cache/row_cache.h"
#include "tools/cache/trace.h"
#include "tools/common/fields.h"
#include "tools/common/progress.h"
#include "tools/common/tables.h"

enum { CHUNK = 1 << 16 };
enum {
    OPTION_CAPACITY = FIRST_OWN_OPTION,
    OPTION_POLICY,
    OPTION_WRITES,
    OPTION_COLUMN,
    OPTION_SEPARATOR,
    OPTION_FIRST_ROW
};

static const struct option long_options[] = {
    {"capacity", required_argument, NULL, OPTION_CAPACITY},
    {"c", required_argument, NULL,
     OPTION_CAPACITY}, /* which scripts may have, from before --column */
    {"policy", required_argument, NULL, OPTION_POLICY},
    {"write-every", required_argument, NULL, OPTION_WRITES},
    {"column", required_argument, NULL, OPTION_COLUMN},
    {"separator", required_argument, NULL, OPTION_SEPARATOR},
    {"first-row", required_argument, NULL, OPTION_FIRST_ROW},
    TABLE_OPTIONS_AND_END,
};

static const command_syntax syntax = {
    "usage: ws-cache --capacity N [OPTION]... TRACE\n"
    "Replays a trace through a cache, and counts its hits. A trace has a request a\n"
    "line, and is plain or compressed; - is standard input. With fifo, more threads\n"
    "or a GPU make requests overlap, and the hits are then not exact.\n\n"
    "  --capacity N      the entries that the cache holds\n"
    "  --policy NAME     what it evicts by: fifo, lru or lfu (default: fifo)\n"
    "  --column NAME|N   the key's column, by its header or from 1; keys are any text\n"
    "  --separator C     a character, tab, blanks or none (default: recognised)\n"
    "  --first-row WHAT  header or data (default: recognised)\n"
    "  --write-every N   make every Nth request a write, and count the "
    "write-backs\n" TABLE_OPTIONS_HELP_WITH("cpu", "1"),
    ":h", long_options};

static char separator_option(const char *text)
{
    if (strcmp(text, "tab") == 0 || strcmp(text, "\\t") == 0)
        return '\t';
    if (strcmp(text, "blanks") == 0 || strcmp(text, "none") == 0)
        return text[0] == 'b' ? BLANKS : NO_SEPARATOR;
    if (strlen(text) != 1 || text[0] == '"')
        die_of_usage("--separator must be one character, tab, blanks or none, not \"%s\"", text);
    return text[0];
}

static void take_trace_option(int option, trace_options *options)
{
    uint64_t number;
    if (option == OPTION_SEPARATOR)
        options->separator = separator_option(optarg);
    else if (option == OPTION_COLUMN && (!*optarg || (parse_whole(optarg, &number) && number == 0)))
        die_of_usage("--column must be a name, or a number from 1");
    else if (option == OPTION_COLUMN)
        options->column = optarg;
    else if (strcmp(optarg, "header") == 0 || strcmp(optarg, "data") == 0)
        options->first_row = optarg[0] == 'h' ? IS_HEADER : IS_DATA;
    else
        die_of_usage("--first-row must be header or data, not \"%s\"", optarg);
}

static ws_eviction policy_option(const char *text)
{
    static const char *const names[] = {
        [WS_EVICT_FIFO] = "fifo", [WS_EVICT_LRU] = "lru", [WS_EVICT_LFU] = "lfu"};
    for (ws_eviction policy = WS_EVICT_FIFO; policy <= WS_EVICT_LFU; policy++)
        if (strcmp(text, names[policy]) == 0)
            return policy;
    die_of_usage("--policy must be fifo, lru or lfu, not \"%s\"", text);
}

/* FIFO is the paper's cache, and the other policies are a dictionary's. */
typedef struct replay {
    ws_eviction policy;
    fifo_cache fifo;
    row_cache by_rows;
    uint64_t write_every, requests, writes;
    uint64_t *items, *additions, *staged;
} replay;

static void open_cache(replay *run, const table_options *options, uint64_t capacity)
{
    run->items = allocate(CHUNK, sizeof(uint64_t));
    run->additions = allocate(CHUNK, sizeof(uint64_t));
    if (run->policy != WS_EVICT_FIFO) {
        run->by_rows = row_cache_open(options, capacity, run->policy);
        return;
    }
    run->fifo = cache_open(options, capacity);
    if (run->fifo.threads > 1)
        warn_user("warning: requests overlap on %s, so the hits are not exactly FIFO's",
                  run->fifo.kernel ? "a GPU" : "several threads");
    run->staged =
        must_exist(ws_alloc(run->fifo.table, 2 * sizeof(uint64_t) * CHUNK, WS_MEMORY_DEVICE));
}

static void serve_chunk(replay *run, size_t count, uint64_t item_count)
{
    for (size_t i = 0; i < count; i++) {
        run->requests++;
        run->additions[i] = run->write_every && run->requests % run->write_every == 0;
        run->writes += run->additions[i];
    }
    if (run->policy == WS_EVICT_FIFO) {
        cache_extend_store(&run->fifo, item_count);
        must(ws_copy(run->fifo.table, run->staged, run->items, count * sizeof(uint64_t)));
        must(ws_copy(run->fifo.table, run->staged + CHUNK, run->additions,
                     count * sizeof(uint64_t)));
        cache_serve(&run->fifo, &(cache_requests){count, run->staged, run->staged + CHUNK, NULL});
    } else {
        row_cache_serve(&run->by_rows, item_count,
                        &(cache_requests){count, run->items, run->additions, NULL});
    }
    progress("%.1f million requests", (double)run->requests / 1e6);
}

/* It first checks that no write was lost. */
static cache_counts close_cache(replay *run, uint64_t item_count)
{
    bool is_fifo = run->policy == WS_EVICT_FIFO;
    if (is_fifo)
        cache_flush(&run->fifo);
    else
        row_cache_flush(&run->by_rows);
    const uint64_t *store = is_fifo ? run->fifo.state.store : run->by_rows.store;
    uint64_t added = 0;
    for (uint64_t item = 0; item < item_count; item++)
        added += store[item] - first_value_of(item);
    if (added != run->writes)
        die("the store has %" PRIu64 " of %" PRIu64 " writes", added, run->writes);
    cache_counts counts = is_fifo ? cache_counts_of(&run->fifo) : run->by_rows.counts;
    if (is_fifo) {
        ws_free(run->fifo.table, run->staged, WS_MEMORY_DEVICE);
        cache_close(&run->fifo);
    } else {
        row_cache_close(&run->by_rows);
    }
    free(run->items);
    free(run->additions);
    return counts;
}

int main(int argc, char **argv)
{
    table_options options = {
        .config = {.size = sizeof(ws_config), .backend = WS_BACKEND_CPU, .threads = 1}};
    trace_options reading = {0};
    uint64_t capacity = 0;
    replay run = {.policy = WS_EVICT_FIFO};
    for (int option; (option = next_option(argc, argv, &syntax, &options)) != -1;) {
        if (option == OPTION_CAPACITY)
            capacity = whole_option("--capacity", optarg, 1, CACHE_MOST_ENTRIES);
        else if (option == OPTION_POLICY)
            run.policy = policy_option(optarg);
        else if (option == OPTION_WRITES)
            run.write_every = whole_option("--write-every", optarg, 1, UINT64_MAX);
        else
            take_trace_option(option, &reading);
    }
    if (!capacity || optind != argc - 1)
        die_of_usage("%s", capacity ? "name one trace" : "--capacity is required");

    require_design(&options, NEEDS_GENERAL, "be a cache");
    trace requests = trace_open(argv[optind], reading, options.design);
    open_cache(&run, &options, capacity);
    for (size_t count; (count = read_requests(&requests, run.items, CHUNK)) > 0;)
        serve_chunk(&run, count, ws_dictionary_size(requests.items));
    cache_counts counts = close_cache(&run, ws_dictionary_size(requests.items));

    if (run.requests == 0)
        warn_user("warning: %s has no requests", file_name(requests.lines));
    progress_end();
    printf("requests %" PRIu64 "\nhits %" PRIu64 "\n", run.requests, run.requests - counts.fetches);
    if (run.write_every)
        printf("writebacks %" PRIu64 "\n", counts.writebacks);
    trace_close(&requests);
    return finish_output();
}
