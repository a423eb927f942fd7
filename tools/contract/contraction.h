/* Sparse tensor contraction as in SPARTA: an index joins X's terms to Y's by their
 * contracted indices, and a table accumulates the products. */
#ifndef WS_CONTRACT_CONTRACTION_H
#define WS_CONTRACT_CONTRACTION_H

#include "tools/common/cli.h"
#include "tools/contract/tensor.h"

typedef struct tuple_source {
    const tensor *of;
    mode_list modes;
} tuple_source;

typedef struct free_tuples {
    const tensor *of;
    mode_list modes;
    uint32_t *example; /* for each numbered tuple, a nonzero that has it */
} free_tuples;

typedef struct contraction {
    ws_table *sums; /* see terms.h */
    free_tuples x, y;
} contraction;

/* Each source names a tensor and its contracted modes. Dies on an error. */
contraction contract(const table_options *options, tuple_source x, tuple_source y);
void contraction_free(contraction *result);

#endif
