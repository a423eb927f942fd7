/* ws-kmer: counts k-mers by batched upsert, in a table that grows with them. */
#include <stdlib.h>

#include "tools/common/progress.h"
#include "tools/kmer/counting.h"
#include "tools/kmer/estimate.h"
#include "tools/kmer/loads.h"
#include "tools/kmer/queries.h"
#include "tools/kmer/report.h"
#include "tools/kmer/scan.h"
#include "tools/kmer/source.h"

enum { PAIR_BATCH = KMER_BATCH / 2 };

/* Counting has no misses but its inserts. Queries may be all misses, which a flat table at a high
 * load answers slowly. 0 is the default. */
static double load_for(const kmer_options *options, bool is_sized)
{
    if (has_queries(options) && !is_general(limits_of_design(options->table.design)))
        return 0.75;
    return is_sized ? 0.93 : 0;
}

static void add_saved_counts(ws_table *table, loads *saved)
{
    uint64_t *keys = allocate(PAIR_BATCH, 2 * sizeof *keys), *counts = keys + PAIR_BATCH;
    for (size_t n; (n = read_loads(saved, keys, counts, PAIR_BATCH)) > 0;)
        must(ws_upsert_batch(table, n, keys, counts, WS_MERGE_ADD, NULL));
    free(keys);
}

static bool count_kmers(void *table, const uint64_t *keys, size_t count)
{
    ws_batch batch = {.size = sizeof batch,
                      .op = WS_OP_UPSERT,
                      .merge = WS_MERGE_ADD,
                      .count = count,
                      .keys = keys,
                      .value = 1};
    must(ws_submit(table, &batch));
    return true;
}

int main(int argc, char **argv)
{
    kmer_options options = parse_kmer_options(argc, argv);
    loads saved = loads_open(options.loads, &options.kind);
    uint32_t flags = choose_counting_table(&options);
    (void)size_of_files(options.files); /* which refuses a missing one before any output is made */
    kmer_queries *queries = queries_open(&options);
    kmer_report *report = report_open(&options, true);

    uint64_t expected = expected_kmers(&options);
    options.table.config.load_factor = load_for(&options, expected > 0);
    ws_table *table = open_table(&options.table, expected, flags);
    add_saved_counts(table, &saved);
    uint64_t added = saved.total + scan_kmers(&options, false, count_kmers, table);
    if (may_have_wrapped(table, added))
        require_no_wrap(sum_of_counts(table), added);

    progress_end();
    answer_queries(queries, table);
    report_begin(report, ws_size(table));
    for_all_pairs_on_threads(table, report_add, report);
    ws_info info = info_of(table);
    report_finish(report, options.shows_table ? &info : NULL);
    free(report);
    ws_close(table);
    loads_close(&saved);
    kmer_options_free(&options);
    return finish_output();
}
