#include "tools/kmer/report.h"

#include <inttypes.h>
#include <stdlib.h>

#include "tools/common/file_names.h"
#include "tools/common/output_file.h"
#include "tools/common/progress.h"

static bool prints_text(const kmer_report *report)
{
    return report->dump == stdout || report->histogram == stdout || has_queries(report->options);
}

kmer_report *report_open(const kmer_options *options, bool writes)
{
    uint64_t last_row = options->upper_bin + 1;
    kmer_report *report = allocate(1, sizeof *report + (last_row + 1) * sizeof(uint64_t));
    report->options = options;
    report->last_row = last_row;
    if (!writes)
        return report;
    text_list inputs = options->inputs;
    report->dump = output_open(options->dump, "txt csv tsv", inputs.items, inputs.count);
    report->histogram = output_open(options->histogram, "txt csv tsv", inputs.items, inputs.count);
    report->saved.file = output_open(options->save, "wsk", inputs.items, inputs.count);
    if (report->saved.file == stdout && prints_text(report))
        die_of_usage("saved counts cannot share standard output with text");
    return report;
}

void report_begin(kmer_report *report, uint64_t distinct)
{
    if (report->saved.file)
        report->saved = begin_saving(report->saved.file, report->options->kind, distinct);
}

void write_kmer(FILE *file, unsigned k, uint64_t key, char separator, uint64_t count)
{
    char line[64], *start = line + sizeof line;
    *--start = '\n';
    do
        *--start = (char)('0' + count % 10);
    while (count /= 10);
    *--start = separator;
    for (unsigned base = 0; base < k; base++, key >>= 2)
        *--start = "ACGT"[key & 3];
    fwrite_unlocked(start, 1, (size_t)(line + sizeof line - start), file);
}

void report_add(void *context, const uint64_t *keys, const uint64_t *counts, size_t count)
{
    kmer_report *report = context;
    const kmer_options *options = report->options;
    char separator = separator_for(options->dump);
    if (report->saved.file)
        save_counts(&report->saved, keys, counts, count);
    for (size_t i = 0; i < count; i++) {
        report->total += counts[i];
        report->max = counts[i] > report->max ? counts[i] : report->max;
        report->kmers_with_count[counts[i] < report->last_row ? counts[i] : report->last_row]++;
        if (report->dump && counts[i] >= options->least_dumped && counts[i] <= options->most_dumped)
            write_kmer(report->dump, options->kind.k, keys[i], separator, counts[i]);
    }
}

FILE *report_finish(kmer_report *report, const ws_info *table)
{
    uint64_t distinct = 0;
    progress_end();
    for (uint64_t count = 1; count <= report->last_row; count++) {
        distinct += report->kmers_with_count[count];
        if (report->histogram && report->kmers_with_count[count])
            fprintf(report->histogram, "%" PRIu64 "%c%" PRIu64 "\n", count,
                    separator_for(report->options->histogram), report->kmers_with_count[count]);
    }
    if (report->saved.file)
        end_saving(&report->saved);
    outputs_commit();
    /* Kept out of an output that is being piped on. */
    FILE *summary = prints_text(report) || report->saved.file == stdout ? stderr : stdout;
    fprintf(summary,
            "distinct %" PRIu64 "\ntotal %" PRIu64 "\nsingletons %" PRIu64 "\nmax %" PRIu64 "\n",
            distinct, report->total, report->kmers_with_count[1], report->max);
    if (table)
        fprintf(summary, "design %s\nprocessor %s\nbytes %" PRIu64 "\n", table->design,
                table->processor, table->bytes);
    return summary;
}
