/* One pass over the k-mers of all the input files, on several threads, in no order. */
#ifndef WS_KMER_SCAN_H
#define WS_KMER_SCAN_H

#include "tools/kmer/options.h"

/* A batch is long enough for a table to merge its hot keys. */
enum { SCANNED_AT_ONCE = 1 << 17 };

/* Any of the threads may call it, with up to SCANNED_AT_ONCE keys. It returns whether to go on. Its
 * calls on tables keep to its own thread. */
typedef bool (*kmers_visitor)(void *context, const uint64_t *keys, size_t count);

/* A trial pass gives no warnings. Returns how many k-mers were visited. */
uint64_t scan_kmers(const kmer_options *options, bool is_trial, kmers_visitor visit, void *context);

#endif
