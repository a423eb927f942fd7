/* What the host and the kernel agree on. */
#ifndef WS_CONTRACT_TERMS_H
#define WS_CONTRACT_TERMS_H

#include "tools/common/both_backends.h"

/* A nonzero, with the number of the tuple of its indices that are not contracted. */
typedef struct term {
    uint64_t free_tuple;
    double value;
} term;

typedef struct operands {
    const uint64_t *x_keys; /* the contracted indices of each of X's terms */
    const term *x, *y;      /* Y's are grouped by key */
} operands;

/* Y's table maps a key to its group of terms; a missing key's 0 is an empty group. Z's table maps
 * a pair of free tuples to a sum. Both pack two halves into 64 bits. */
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

SHARED_FN uint64_t product_bits(term x, term y)
{
    double_bits product = {x.value * y.value};
    return product.bits;
}

#endif
