/* Answering --query and --query-file. */
#ifndef WS_KMER_QUERIES_H
#define WS_KMER_QUERIES_H

#include "tools/kmer/source.h"

typedef struct kmer_queries kmer_queries;

/* Dies if a query is no k-mer or a file is missing, so call it before the counting. */
kmer_queries *queries_open(const kmer_options *options);

/* Prints every answer to standard output, in order, and frees the queries. */
void answer_queries(kmer_queries *queries, ws_table *table);

#endif
