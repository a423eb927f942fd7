/* What is said about the counted k-mers. */
#ifndef WS_KMER_REPORT_H
#define WS_KMER_REPORT_H

#include <stdio.h>

#include "kmer/options.h"

/* As in Jellyfish, the last row takes every count from there up. */
enum { LAST_HISTOGRAM_ROW = 10001 };

typedef struct kmer_report {
    unsigned k;
    FILE *dump, *histogram;
    uint64_t total, max;
    uint64_t kmers_with_count[LAST_HISTOGRAM_ROW + 1];
} kmer_report;

/* Opens the outputs, unless another process does the writing. */
kmer_report *report_open(const kmer_options *options, bool writes);

/* A pairs_visitor. */
void report_add(void *report, const uint64_t *keys, const uint64_t *counts, size_t count);

/* Writes the histogram and the four lines, puts the files in place, and frees the report. */
void report_finish(kmer_report *report);

#endif
