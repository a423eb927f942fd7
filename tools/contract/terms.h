/* What the host and the kernel agree on. */
#ifndef WS_CONTRACT_TERMS_H
#define WS_CONTRACT_TERMS_H

#include "tools/common/both_backends.h"

/* A nonzero, with the number of the tuple of its indices that are not contracted. */
typedef struct term {
    uint64_t free_tuple;
    double value;
} term;

/* A page of the join of X and Y, which becomes a batch of upserts to Z in the same two arrays. */
typedef struct page {
    const term *x, *y;
    uint64_t *x_rows_then_keys, *y_rows_then_values;
    uint64_t count;
} page;

/* Z's table maps a pair of free tuples, in the halves of a key, to a sum. */
SHARED_FN uint64_t pack(uint64_t high, uint64_t low)
{
    return high << 32 | low;
}

SHARED_FN uint32_t high_half(uint64_t packed)
{
    return (uint32_t)(packed >> 32);
}

SHARED_FN uint32_t low_half(uint64_t packed)
{
    return (uint32_t)packed;
}

typedef union double_bits {
    double number;
    uint64_t bits;
} double_bits;

SHARED_FN void multiply_match(const page *matches, uint64_t nth)
{
    term x = matches->x[matches->x_rows_then_keys[nth]];
    term y = matches->y[matches->y_rows_then_values[nth]];
    double_bits product = {x.value * y.value};
    matches->x_rows_then_keys[nth] = pack(x.free_tuple, y.free_tuple);
    matches->y_rows_then_values[nth] = product.bits;
}

#endif
