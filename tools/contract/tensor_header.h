/* What comes before a tensor's entries: Matrix Market's header, one of a .tns file's, or none. */
#ifndef WS_CONTRACT_TENSOR_HEADER_H
#define WS_CONTRACT_TENSOR_HEADER_H

#include "tools/contract/tensor_fields.h"

typedef enum symmetry { GENERAL, SYMMETRIC, SKEW_SYMMETRIC } symmetry;

typedef struct tensor_header {
    unsigned order;
    uint64_t sizes[MOST_MODES], entries; /* or UNKNOWN */
    bool is_matrix_market;
    bool is_pattern; /* an entry has no value, and is 1 */
    bool is_dense;   /* an entry has no indices, and follows the last down its column */
    symmetry symmetry;
} tensor_header;

/* Leaves the reader at the first entry. Dies on a fault. */
tensor_header read_tensor_header(line_reader *lines);

#endif
