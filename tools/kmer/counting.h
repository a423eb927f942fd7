/* What counting asks of a design, in one table or in shards. */
#ifndef WS_KMER_COUNTING_H
#define WS_KMER_COUNTING_H

#include "tools/common/tables.h"
#include "tools/kmer/options.h"

/* Names a design if the user has not, and gives the table's flags. Dies if the design cannot hold
 * such k-mers and their counts. */
uint32_t choose_counting_table(kmer_options *options);

/* Whether a count can wrap in the table, once a total of `added` has gone in. */
bool may_have_wrapped(ws_table *table, uint64_t added);
uint64_t sum_of_counts(ws_table *table);
void require_no_wrap(uint64_t sum, uint64_t added);

#endif
