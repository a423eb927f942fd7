#include "tools/kmer/report.h"

#include <inttypes.h>
#include <pthread.h>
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

enum { LONGEST_LINE = MOST_K + sizeof " 18446744073709551615" };

/* Returns the line's end. */
static char *format_kmer(char *line, unsigned k, uint64_t key, char separator, uint64_t count)
{
    for (unsigned base = k; base-- > 0; key >>= 2)
        line[base] = "ACGT"[key & 3];
    line[k] = separator;
    char *end = line + k + 2;
    for (uint64_t rest = count; rest >= 10; rest /= 10)
        end++;
    for (char *digit = end; --digit > line + k; count /= 10)
        *digit = (char)('0' + count % 10);
    *end = '\n';
    return end + 1;
}

void write_kmer(FILE *file, unsigned k, uint64_t key, char separator, uint64_t count)
{
    char line[LONGEST_LINE];
    fwrite_unlocked(line, 1, (size_t)(format_kmer(line, k, key, separator, count) - line), file);
}

/* Each write is of whole lines, and locks the stream. */
static void dump_pairs(const kmer_report *report, const uint64_t *keys, const uint64_t *counts,
                       size_t count)
{
    const kmer_options *options = report->options;
    char separator = separator_for(options->dump), lines[1 << 16], *end = lines;
    for (size_t i = 0; i < count; i++) {
        if (counts[i] >= options->least_dumped && counts[i] <= options->most_dumped)
            end = format_kmer(end, options->kind.k, keys[i], separator, counts[i]);
        if (i + 1 == count || end > lines + sizeof lines - LONGEST_LINE) {
            fwrite(lines, 1, (size_t)(end - lines), report->dump);
            end = lines;
        }
    }
}

static void add_to_row(kmer_report *report, uint64_t count, uint64_t kmers)
{
    uint64_t row = count < report->last_row ? count : report->last_row;
    __atomic_fetch_add(&report->kmers_with_count[row], kmers, __ATOMIC_RELAXED);
}

void report_add(void *context, const uint64_t *keys, const uint64_t *counts, size_t count)
{
    enum { LOW_COUNTS = 1024 }; /* which most k-mers have, and so are tallied here first */
    static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
    kmer_report *report = context;
    uint64_t with_count[LOW_COUNTS] = {0}, total = 0, max = 0;
    for (size_t i = 0; i < count; i++) {
        total += counts[i];
        max = counts[i] > max ? counts[i] : max;
        if (counts[i] < LOW_COUNTS)
            with_count[counts[i]]++;
        else
            add_to_row(report, counts[i], 1);
    }
    for (size_t low = 0; low < LOW_COUNTS; low++)
        if (with_count[low])
            add_to_row(report, low, with_count[low]);
    if (report->dump)
        dump_pairs(report, keys, counts, count);
    pthread_mutex_lock(&mutex);
    report->total += total;
    report->max = max > report->max ? max : report->max;
    if (report->saved.file)
        save_counts(&report->saved, keys, counts, count);
    pthread_mutex_unlock(&mutex);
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
