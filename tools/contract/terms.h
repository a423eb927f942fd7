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

/* Of a slice of X: a batch of upserts to Z. */
typedef struct products {
    uint64_t *keys, *values;
    uint64_t *count; /* of the places that a kernel's threads have taken */
} products;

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

/* Writes the products of X's `nth` term from `place` on. */
SHARED_FN void multiply_by_group(const operands *in, uint64_t nth, uint64_t group,
                                 const products *out, uint64_t place)
{
    term x = in->x[nth];
    const term *y = in->y + high_half(group);
    for (const term *end = y + low_half(group); y < end; y++, place++) {
        double_bits product = {x.value * y->value};
        out->keys[place] = pack(x.free_tuple, y->free_tuple);
        out->values[place] = product.bits;
    }
}

#endif
