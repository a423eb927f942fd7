#include "tools/kmer/report.h"

#include <inttypes.h>
#include <stdlib.h>

#include "tools/common/output_file.h"
#include "tools/common/progress.h"

kmer_report *report_open(const kmer_options *options, bool writes)
{
    kmer_report *report = allocate(1, sizeof *report);
    report->k = options->k;
    if (writes) {
        report->dump = output_open(options->dump, options->files, options->file_count);
        report->histogram = output_open(options->histogram, options->files, options->file_count);
    }
    return report;
}

static void dump_kmer(const kmer_report *report, uint64_t key, uint64_t count)
{
    char line[64], *start = line + sizeof line;
    *--start = '\n';
    do
        *--start = (char)('0' + count % 10);
    while (count /= 10);
    *--start = ' ';
    for (unsigned base = 0; base < report->k; base++, key >>= 2)
        *--start = "ACGT"[key & 3];
    fwrite_unlocked(start, 1, (size_t)(line + sizeof line - start), report->dump);
}

void report_add(void *context, const uint64_t *keys, const uint64_t *counts, size_t count)
{
    kmer_report *report = context;
    for (size_t i = 0; i < count; i++) {
        report->total += counts[i];
        report->max = counts[i] > report->max ? counts[i] : report->max;
        report->kmers_with_count[counts[i] < LAST_HISTOGRAM_ROW ? counts[i] : LAST_HISTOGRAM_ROW]++;
        if (report->dump)
            dump_kmer(report, keys[i], counts[i]);
    }
}

FILE *report_finish(const kmer_report *report, const ws_info *table)
{
    uint64_t distinct = 0;
    progress_end();
    for (int count = 1; count <= LAST_HISTOGRAM_ROW; count++) {
        distinct += report->kmers_with_count[count];
        if (report->histogram && report->kmers_with_count[count])
            fprintf(report->histogram, "%d %" PRIu64 "\n", count, report->kmers_with_count[count]);
    }
    outputs_commit();
    /* Kept out of an output that is being piped on. */
    FILE *summary = report->dump == stdout || report->histogram == stdout ? stderr : stdout;
    fprintf(summary,
            "distinct %" PRIu64 "\ntotal %" PRIu64 "\nsingletons %" PRIu64 "\nmax %" PRIu64 "\n",
            distinct, report->total, report->kmers_with_count[1], report->max);
    if (table)
        fprintf(summary, "design %s\nprocessor %s\nbytes %" PRIu64 "\n", table->design,
                table->processor, table->bytes);
    return summary;
}
