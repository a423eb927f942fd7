/* serial_shares KEYS THREADS [READS]...: how much of each call's time stays on one thread.
 *
 * It is linked with the objects of the library and of ws-kmer, and stands in for their threads.
 * Work that is offered to several threads runs on this one, and is timed apart. So it shows what
 * could be shared, and nothing of what sharing would cost. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "loader/cpu/pool.h"
#include "tools/common/keys.h"
#include "tools/common/progress.h"
#include "tools/common/tables.h"
#include "tools/kmer/parsing.h"

static struct {
    unsigned threads; /* that the work in hand is offered to */
    double since, all, serial, longest_path;
} spent;

/* Returns the number before. */
static unsigned now_on(unsigned threads)
{
    unsigned before = spent.threads;
    double now = seconds_now(), seconds = now - spent.since;
    spent.all += seconds;
    spent.serial += before == 1 ? seconds : 0;
    spent.longest_path += seconds / before;
    spent.since = now;
    spent.threads = threads;
    return before;
}

#define ON_THREADS(threads, statement)                                                             \
    do {                                                                                           \
        unsigned before = now_on(threads);                                                         \
        statement;                                                                                 \
        now_on(before);                                                                            \
    } while (0)

/* The linker's --wrap fixes these names. The real main is ws-kmer's. */
/* NOLINTBEGIN(bugprone-reserved-identifier) */
__typeof__(pool_post) __wrap_pool_post;
__typeof__(run_on_threads) __wrap_run_on_threads;
__typeof__(claim_segment) __wrap_claim_segment, __real_claim_segment;
__typeof__(parse_in_turn) __wrap_parse_in_turn, __real_parse_in_turn;
int __wrap_main(int argc, char **argv), __real_main(int argc, char **argv);

void __wrap_pool_post(shared_work *work, unsigned helpers)
{
    ON_THREADS(helpers + 1, work->run(work->context));
}

void __wrap_run_on_threads(unsigned count, void (*work)(void *, unsigned), void *context)
{
    for (unsigned i = 0; i < count; i++)
        ON_THREADS(count, work(context, i));
}

void __wrap_claim_segment(byte_source *source, segment *claimed)
{
    ON_THREADS(1, __real_claim_segment(source, claimed));
}

void __wrap_parse_in_turn(file_parser *parser, parsed_segment *s)
{
    ON_THREADS(1, __real_parse_in_turn(parser, s));
}

static FILE *report;

static void begin(void)
{
    memset(&spent, 0, sizeof spent);
    spent.threads = 1;
    spent.since = seconds_now();
}

static void end(const char *call, const char *detail)
{
    now_on(1);
    fprintf(report, "| %s%s | %.1f%% | %.1f |\n", call, detail, 100 * spent.serial / spent.all,
            spent.all / spent.longest_path);
    fflush(report);
}

/* Tables start small, and outputs untouched, as in Python's functions. */
static void measure_calls(ws_config config, size_t rows, size_t distinct, const char *detail)
{
    char design[WS_NAME_BYTES];
    size_t count;
    uint64_t *keys = allocate(rows, 4 * sizeof *keys), *numbers = keys + rows,
             *new_keys = numbers + rows, *totals = new_keys + rows;
    for (size_t i = 0; i < rows; i++)
        keys[i] = nth_key(1, distinct < rows ? nth_key(2, i) % distinct : i);
    must(ws_default_design(WS_USE_FILL, design, sizeof design));
    config.flags = WS_FLAG_GROW | WS_FLAG_INSERT_ONLY | WS_FLAG_PHASED | WS_FLAG_BULK;
    begin();
    ws_table *table = must_exist(ws_open(design, &config));
    must(ws_number_new_keys(table, rows, keys, numbers, new_keys, &count));
    ws_close(table);
    end("Numbering", detail);
    begin();
    table = must_exist(ws_open(design, &config));
    must(ws_group_batch(table, rows, keys, numbers, WS_TYPE_F64, WS_AGGREGATE_SUM, totals, new_keys,
                        &count));
    end("Grouping, with sums of doubles", detail);
    begin();
    ws_index_close(must_exist(ws_index_build(NULL, &config, rows, keys)));
    end("Building an index", detail);
    if (distinct == rows) {
        begin();
        for (uint64_t cursor = 0; count > 0;)
            must(ws_export_fast(table, &cursor, rows, new_keys, totals, &count));
        end("`ws_export_fast`", "");
        begin();
        must(ws_clear(table));
        end("`ws_clear`", "");
    }
    ws_close(table);
    free(keys);
}

int __wrap_main(int argc, char **argv)
{
    enum { FEW_KEYS = 1000 };
    if (argc < 3)
        die("usage: serial_shares KEYS THREADS [READS]...");
    size_t rows = whole_option("KEYS", argv[1], 1, UINT32_MAX);
    ws_config config = {sizeof config, .capacity = 4096, .backend = WS_BACKEND_CPU,
                        .threads = (uint32_t)whole_option("THREADS", argv[2], 2, WS_MAX_THREADS)};
    if (!(report = fdopen(dup(STDOUT_FILENO), "w")) || !freopen("/dev/null", "w", stdout))
        die("cannot set ws-kmer's output aside");
    fprintf(report, "| | On one thread | The best speed-up on %u |\n| --- | --- | --- |\n",
            config.threads);
    measure_calls(config, rows, rows, "");
    measure_calls(config, rows, FEW_KEYS, ": 1,000 keys");
    for (int i = 3; i < argc; i++) {
        char name[] = "ws-kmer", backend[] = "--backend=cpu", threads[] = "--threads";
        optind = 0; /* so that getopt starts again */
        begin();
        int status = __real_main(5, (char *[]){name, backend, threads, argv[2], argv[i], NULL});
        end("`ws-kmer` on ", basename(argv[i]));
        if (status != 0)
            return status;
    }
    return 0;
}
/* NOLINTEND(bugprone-reserved-identifier) */
