/* ws-cache: replays a trace through the cache. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tools/cache/cache.h"
#include "tools/cache/trace.h"
#include "tools/common/fields.h"
#include "tools/common/progress.h"
#include "tools/common/tables.h"

enum { CHUNK = 1 << 16 };
enum {
    OPTION_CAPACITY = FIRST_OWN_OPTION,
    OPTION_WRITES,
    OPTION_COLUMN,
    OPTION_SEPARATOR,
    OPTION_FIRST_ROW
};

static const struct option long_options[] = {
    {"capacity", required_argument, NULL, OPTION_CAPACITY},
    {"c", required_argument, NULL,
     OPTION_CAPACITY}, /* which scripts may have, from before --column */
    {"write-every", required_argument, NULL, OPTION_WRITES},
    {"column", required_argument, NULL, OPTION_COLUMN},
    {"separator", required_argument, NULL, OPTION_SEPARATOR},
    {"first-row", required_argument, NULL, OPTION_FIRST_ROW},
    TABLE_OPTIONS_AND_END,
};

static const command_syntax syntax = {
    "usage: ws-cache --capacity N [OPTION]... TRACE\n"
    "Replays a trace through a FIFO cache, and counts its hits. A trace has a request\n"
    "a line, and is plain or compressed; - is standard input. More threads, or a GPU,\n"
    "make requests overlap, and the hits are then not exact.\n\n"
    "  --capacity N      the entries that the cache holds\n"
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

typedef struct replay {
    fifo_cache cache;
    ws_table *items; /* from a key to its place in the store */
    uint64_t write_every, requests, writes;
    uint64_t *keys, *additions, *staged;
} replay;

static void serve_chunk(replay *run, size_t count)
{
    must(ws_number_batch(run->items, count, run->keys, run->keys));
    cache_extend_store(&run->cache, ws_size(run->items));
    for (size_t i = 0; i < count; i++) {
        run->requests++;
        run->additions[i] = run->write_every && run->requests % run->write_every == 0;
        run->writes += run->additions[i];
    }
    must(ws_copy(run->cache.table, run->staged, run->keys, count * sizeof(uint64_t)));
    must(ws_copy(run->cache.table, run->staged + CHUNK, run->additions, count * sizeof(uint64_t)));
    cache_serve(&run->cache, &(cache_requests){count, run->staged, run->staged + CHUNK, NULL});
    progress("%.1f million requests", (double)run->requests / 1e6);
}

static void check_no_write_was_lost(replay *run)
{
    uint64_t added = 0;
    cache_flush(&run->cache);
    for (uint64_t item = 0, count = ws_size(run->items); item < count; item++)
        added += run->cache.state.store[item] - first_value_of(item);
    if (added != run->writes)
        die("the store has %" PRIu64 " of %" PRIu64 " writes", added, run->writes);
}

int main(int argc, char **argv)
{
    table_options options = {
        .config = {.size = sizeof(ws_config), .backend = WS_BACKEND_CPU, .threads = 1}};
    trace_options reading = {0};
    uint64_t capacity = 0;
    replay run = {0};
    for (int option; (option = next_option(argc, argv, &syntax, &options)) != -1;) {
        if (option == OPTION_CAPACITY)
            capacity = whole_option("--capacity", optarg, 1, CACHE_MOST_ENTRIES);
        else if (option == OPTION_WRITES)
            run.write_every = whole_option("--write-every", optarg, 1, UINT64_MAX);
        else
            take_trace_option(option, &reading);
    }
    if (!capacity || optind != argc - 1)
        die_of_usage("%s", capacity ? "name one trace" : "--capacity is required");

    trace requests = trace_open(argv[optind], reading, options.design);
    run.cache = cache_open(&options, capacity);
    if (run.cache.threads > 1)
        warn_user("warning: requests overlap on %s, so the hits are not exactly FIFO's",
                  run.cache.kernel ? "a GPU" : "several threads");
    run.items = open_for_numbering(&options);
    run.keys = allocate(CHUNK, sizeof(uint64_t));
    run.additions = allocate(CHUNK, sizeof(uint64_t));
    run.staged =
        must_exist(ws_alloc(run.cache.table, 2 * sizeof(uint64_t) * CHUNK, WS_MEMORY_DEVICE));
    for (size_t count; (count = read_requests(&requests, run.keys, CHUNK)) > 0;)
        serve_chunk(&run, count);
    check_no_write_was_lost(&run);

    if (run.requests == 0)
        warn_user("warning: %s has no requests", file_name(requests.lines));
    cache_counts counts = cache_counts_of(&run.cache);
    progress_end();
    printf("requests %" PRIu64 "\nhits %" PRIu64 "\n", run.requests, run.requests - counts.fetches);
    if (run.write_every)
        printf("writebacks %" PRIu64 "\n", counts.writebacks);
    ws_free(run.cache.table, run.staged, WS_MEMORY_DEVICE);
    cache_close(&run.cache);
    ws_close(run.items);
    trace_close(&requests);
    free(run.keys);
    free(run.additions);
    return finish_output();
}
