/* ws-kmer: counts k-mers by batched upsert, in a table that grows with them. */
#include <stdlib.h>

#include "tools/common/progress.h"
#include "tools/kmer/counting.h"
#include "tools/kmer/estimate.h"
#include "tools/kmer/loads.h"
#include "tools/kmer/queries.h"
#include "tools/kmer/report.h"
#include "tools/kmer/source.h"

/* A batch's buffer then serves for keys and their counts. */
enum { PAIR_BATCH = KMER_BATCH / 2 };

/* Counting has no misses but its inserts. Queries may be all misses, which a flat table at a high
 * load answers slowly. 0 is the default. */
static double load_for(const kmer_options *options, bool is_sized)
{
    if (has_queries(options) && !is_general(limits_of_design(options->table.design)))
        return 0.75;
    return is_sized ? 0.93 : 0;
}

static void add_saved_counts(ws_table *table, loads *saved, uint64_t *keys)
{
    uint64_t *counts = keys + PAIR_BATCH;
    for (size_t n; (n = read_loads(saved, keys, counts, PAIR_BATCH)) > 0;)
        must(ws_upsert_batch(table, n, keys, counts, WS_MERGE_ADD, NULL));
}

static uint64_t count_kmers(ws_table *table, kmer_source *source, uint64_t *keys)
{
    ws_batch batch = {
        .size = sizeof batch, .op = WS_OP_UPSERT, .merge = WS_MERGE_ADD, .keys = keys, .value = 1};
    uint64_t total = 0;
    while ((batch.count = read_kmers(source, keys, KMER_BATCH)) > 0) {
        must(ws_submit(table, &batch));
        show_progress(source, total += batch.count);
    }
    return total;
}

int main(int argc, char **argv)
{
    kmer_options options = parse_kmer_options(argc, argv);
    loads saved = loads_open(options.loads, &options.kind);
    uint32_t flags = choose_counting_table(&options);
    kmer_source source = kmer_source_open(&options, options.files, 0, 1);
    kmer_queries *queries = queries_open(&options);
    kmer_report *report = report_open(&options, true);

    uint64_t expected = expected_kmers(&options), *keys = allocate(KMER_BATCH, sizeof *keys);
    options.table.config.load_factor = load_for(&options, expected > 0);
    ws_table *table = open_table(&options.table, expected, flags);
    add_saved_counts(table, &saved, keys);
    uint64_t added = saved.total + count_kmers(table, &source, keys);
    if (may_have_wrapped(table, added))
        require_no_wrap(sum_of_counts(table), added);

    progress_end();
    answer_queries(queries, table);
    report_begin(report, ws_size(table));
    for_all_pairs(table, report_add, report);
    ws_info info = info_of(table);
    report_finish(report, options.shows_table ? &info : NULL);
    free(report);
    ws_close(table);
    free(keys);
    loads_close(&saved);
    kmer_options_free(&options);
    return finish_output();
}
