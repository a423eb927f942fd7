/* Files of saved counts, whose format is in docs/saved-counts.md. Each call dies on a fault. */
#ifndef WS_KMER_SAVED_COUNTS_H
#define WS_KMER_SAVED_COUNTS_H

#include <stdio.h>

#include "tools/kmer/options.h"

typedef struct counts_writer {
    FILE *file;
    kmer_kind kind;
    uint32_t checksum;
} counts_writer;

counts_writer begin_saving(FILE *file, kmer_kind kind, uint64_t kmers);
void save_counts(counts_writer *writer, const uint64_t *keys, const uint64_t *counts, size_t n);
void end_saving(counts_writer *writer);

typedef struct counts_reader counts_reader;

counts_reader *counts_reader_open(const char *path, kmer_kind *kind);
void counts_reader_close(counts_reader *reader);

/* Returns how many of the next `most` there were. The file is known to be whole once that is 0. */
size_t read_counts(counts_reader *reader, uint64_t *keys, uint64_t *counts, size_t most);

#endif
