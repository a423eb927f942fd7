/* What is said about the counted k-mers. */
#ifndef WS_KMER_REPORT_H
#define WS_KMER_REPORT_H

#include <stdio.h>

#include "tools/kmer/options.h"

/* As in Jellyfish, the last row takes every count from there up. */
enum { LAST_HISTOGRAM_ROW = 10001 };

typedef struct kmer_report {
    unsigned k;
    FILE *dump, *histogram;
    uint64_t total, max;
    uint64_t kmers_with_count[LAST_HISTOGRAM_ROW + 1];
} kmer_report;

/* Opens the outputs, unless another process does the writing. The caller frees the report. */
kmer_report *report_open(const kmer_options *options, bool writes);

/* A pairs_visitor, whose context is the report. */
void report_add(void *context, const uint64_t *keys, const uint64_t *counts, size_t count);

/* Writes the histogram, puts the files in place, and prints the summary, with the figures of
 * `table` if there is one. Returns where the summary went. */
FILE *report_finish(const kmer_report *report, const ws_info *table);

#endif
