#ifndef WS_KMER_ESTIMATE_H
#define WS_KMER_ESTIMATE_H

#include "tools/kmer/options.h"

/* How many distinct k-mers to make room for: by the hint, or a first pass, or else 0. */
uint64_t expected_kmers(const kmer_options *options);

#endif
