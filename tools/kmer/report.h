/* What is said about the counted k-mers. */
#ifndef WS_KMER_REPORT_H
#define WS_KMER_REPORT_H

#include <stdio.h>

#include "tools/kmer/saved_counts.h"

typedef struct kmer_report {
    const kmer_options *options;
    FILE *dump, *histogram;
    counts_writer saved;
    uint64_t total, max;
    uint64_t last_row; /* as in Jellyfish, it takes every count from there up */
    uint64_t kmers_with_count[];
} kmer_report;

/* Opens the outputs, unless another process does the writing. The caller frees the report. */
kmer_report *report_open(const kmer_options *options, bool writes);

/* Before the first pair. */
void report_begin(kmer_report *report, uint64_t distinct);

/* A line of a dump. */
void write_kmer(FILE *file, unsigned k, uint64_t key, char separator, uint64_t count);

/* A pairs_visitor, whose context is the report. Several threads may call it at once. */
void report_add(void *context, const uint64_t *keys, const uint64_t *counts, size_t count);

/* Writes the histogram, puts the files in place, and prints the summary, with the figures of
 * `table` if there is one. Returns where the summary went. */
FILE *report_finish(kmer_report *report, const ws_info *table);

#endif
