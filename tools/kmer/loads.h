/* The saved counts that a run starts from, as one stream. */
#ifndef WS_KMER_LOADS_H
#define WS_KMER_LOADS_H

#include "tools/kmer/saved_counts.h"

typedef struct loads {
    text_list paths;
    counts_reader **readers;
    size_t next;
    uint64_t total; /* of the counts that have been read */
} loads;

/* Completes `*kind` from the first file, or the defaults. Dies if a file has another. */
loads loads_open(text_list paths, kmer_kind *kind);
void loads_close(loads *l);

/* Returns 0 only at the end. */
size_t read_loads(loads *l, uint64_t *keys, uint64_t *counts, size_t most);

#endif
