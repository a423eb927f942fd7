/* The command line of ws-kmer and ws-kmer-mpi. */
#ifndef WS_KMER_OPTIONS_H
#define WS_KMER_OPTIONS_H

#include "tools/common/cli.h"

typedef struct kmer_options {
    table_options table;
    unsigned k;
    bool forward_only, shows_table;
    const char *dump, *histogram;
    char *const *files;
    size_t file_count;
} kmer_options;

kmer_options parse_kmer_options(int argc, char **argv);

#endif
