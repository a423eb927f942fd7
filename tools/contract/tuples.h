/* Turns tuples of indices into keys. */
#ifndef WS_CONTRACT_TUPLES_H
#define WS_CONTRACT_TUPLES_H

#include "tools/common/cli.h"
#include "tools/contract/tensor.h"

typedef struct tuple_source {
    const tensor *of;
    mode_list modes;
} tuple_source;

/* Gives a key for each nonzero of each source in turn, which the caller frees. Equal tuples, and no
 * others, get equal keys, however large the index space is. */
uint64_t *tuple_keys(const table_options *options, const tuple_source *sources,
                     size_t source_count);

/* Renumbers keys as 0, 1, 2... by first appearance, and returns how many differ. */
uint64_t renumber(const table_options *options, uint64_t *keys, size_t count);

#endif
