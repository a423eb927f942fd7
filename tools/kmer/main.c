/* ws-kmer: counts k-mers by batched upsert, in a table that grows with them. */
#include <stdlib.h>

#include "tools/common/tables.h"
#include "tools/kmer/report.h"
#include "tools/kmer/source.h"

static void count_kmers(ws_table *table, kmer_source *source, uint64_t *keys, size_t count)
{
    ws_batch batch = {
        .size = sizeof batch, .op = WS_OP_UPSERT, .merge = WS_MERGE_ADD, .keys = keys, .value = 1};
    uint64_t total = 0;
    for (batch.count = count; batch.count > 0; batch.count = read_kmers(source, keys, KMER_BATCH)) {
        must(ws_submit(table, &batch));
        total += batch.count;
        show_progress(source, total);
    }
}

int main(int argc, char **argv)
{
    kmer_options options = parse_kmer_options(argc, argv);
    kmer_source source = kmer_source_open(&options, 0, 1);
    kmer_report *report = report_open(&options, true);
    uint64_t *keys = allocate(KMER_BATCH, sizeof *keys);
    size_t count = read_kmers(&source, keys, KMER_BATCH);
    ws_table *table = open_table(&options.table, count, WS_FLAG_INSERT_ONLY | WS_FLAG_GROW);
    count_kmers(table, &source, keys, count);
    for_all_pairs(table, report_add, report);
    ws_info info = info_of(table);
    report_finish(report, options.shows_table ? &info : NULL);
    free(report);
    ws_close(table);
    free(keys);
    return finish_output();
}
