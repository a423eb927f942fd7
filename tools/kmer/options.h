/* The command line of ws-kmer and ws-kmer-mpi. */
#ifndef WS_KMER_OPTIONS_H
#define WS_KMER_OPTIONS_H

#include "tools/common/cli.h"

enum { DEFAULT_K = 31, MOST_K = 32 };

typedef struct text_list {
    char **items;
    size_t count;
} text_list;

/* What a key stands for. */
typedef struct kmer_kind {
    unsigned k;
    bool forward_only;
} kmer_kind;

typedef struct kmer_options {
    table_options table;
    kmer_kind kind; /* zeros where it was not given, until loads_open() settles it */
    bool reads_rna, shows_table;
    const char *dump, *histogram, *save;
    uint64_t least_dumped, most_dumped, upper_bin, size_hint;
    text_list files, loads, queries, query_files;
    text_list inputs; /* every file that is read */
} kmer_options;

kmer_options parse_kmer_options(int argc, char **argv);
void kmer_options_free(kmer_options *options);

static inline bool has_queries(const kmer_options *options)
{
    return options->queries.count + options->query_files.count > 0;
}

#endif
