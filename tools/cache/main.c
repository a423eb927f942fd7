/* ws-cache: replays a trace through the cache. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "tools/cache/cache.h"
#include "tools/common/line_reader.h"
#include "tools/common/progress.h"
#include "tools/common/tables.h"

enum { CHUNK = 1 << 16, OPTION_CAPACITY = FIRST_OWN_OPTION, OPTION_WRITES };

static const struct option long_options[] = {
    {"capacity", required_argument, NULL, OPTION_CAPACITY},
    {"write-every", required_argument, NULL, OPTION_WRITES},
    TABLE_OPTIONS_AND_END,
};

static const command_syntax syntax = {
    "usage: ws-cache --capacity N [OPTION]... TRACE\n"
    "Replays a trace through a FIFO cache, and counts its hits. A trace has one decimal\n"
    "key a line, plain or gzip; - is standard input. One CPU thread gives exact FIFO.\n\n"
    "  --capacity N      the entries that the cache holds\n"
    "  --write-every N   make every Nth request a write, and count the "
    "write-backs\n" TABLE_OPTIONS_HELP,
    ":h", long_options};

typedef struct replay {
    fifo_cache cache;
    ws_table *items; /* from a key to its place in the store */
    uint64_t write_every, requests, writes;
    uint64_t *keys, *additions, *staged;
} replay;

static size_t read_keys(line_reader *trace, uint64_t *keys)
{
    size_t count = 0;
    for (const char *line; count < CHUNK && (line = read_content_line(trace, "#")); count++)
        if (!parse_whole(line, &keys[count]))
            die_at_line(trace, "a key is a whole number below 2^64, not \"%.40s\"", line);
    return count;
}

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
    table_options options = {.config = WS_CONFIG_INIT};
    uint64_t capacity = 0;
    replay run = {0};
    for (int option; (option = next_option(argc, argv, &syntax, &options)) != -1;) {
        if (option == OPTION_CAPACITY)
            capacity = whole_option("--capacity", optarg, 1, CACHE_MOST_ENTRIES);
        else
            run.write_every = whole_option("--write-every", optarg, 1, UINT64_MAX);
    }
    if (!capacity || optind != argc - 1)
        die_of_usage("%s", capacity ? "name one trace" : "--capacity is required");

    line_reader *trace = line_reader_open(argv[optind]);
    run.cache = cache_open(&options, capacity);
    run.items = open_for_numbering(&options);
    run.keys = allocate(CHUNK, sizeof(uint64_t));
    run.additions = allocate(CHUNK, sizeof(uint64_t));
    run.staged =
        must_exist(ws_alloc(run.cache.table, 2 * sizeof(uint64_t) * CHUNK, WS_MEMORY_DEVICE));
    for (size_t count; (count = read_keys(trace, run.keys)) > 0;)
        serve_chunk(&run, count);
    check_no_write_was_lost(&run);

    cache_counts counts = cache_counts_of(&run.cache);
    progress_end();
    printf("requests %" PRIu64 "\nhits %" PRIu64 "\n", run.requests, run.requests - counts.fetches);
    if (run.write_every)
        printf("writebacks %" PRIu64 "\n", counts.writebacks);
    ws_free(run.cache.table, run.staged, WS_MEMORY_DEVICE);
    cache_close(&run.cache);
    ws_close(run.items);
    line_reader_close(trace);
    free(run.keys);
    free(run.additions);
    return finish_output();
}
