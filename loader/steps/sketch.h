/* HyperLogLog (Flajolet, Fusy, Gandouet and Meunier): estimates how many distinct keys there are,
 * in one pass and little memory. Numbering and ws-kmer both use it to size a table.
 *
 * A sketch is 2^bits registers that start at 0. Each key raises the register that its hash chooses
 * to the rank of that hash. The standard error is 1.04 over the square root of their number. */
#ifndef WS_LOADER_STEPS_SKETCH_H
#define WS_LOADER_STEPS_SKETCH_H

#include "loader/steps/lanes.h"

STEP_FN void sketch_add(uint32_t *registers, unsigned bits, uint64_t hash)
{
    raise_to(&registers[hash >> (64 - bits)], leading_zeros(hash << bits | 1) + 1);
}

/* What a share of empty registers adds to the harmonic sum, by Ertl's series. With it one formula
 * serves few keys as well as many, and needs no logarithm. */
static inline double weight_of_empty(double share)
{
    double weight = share, before = -1, factor = 1;
    while (weight != before) {
        share *= share;
        before = weight;
        weight += share * factor;
        factor *= 2;
    }
    return weight;
}

/* On the host. */
static inline uint64_t sketch_estimate(const uint32_t *registers, unsigned bits)
{
    enum { MOST_RANK = 64 };
    const double bias = 0.7213; /* 1 / (2 ln 2) */
    size_t count = (size_t)1 << bits, with_rank[MOST_RANK + 1] = {0};
    for (size_t i = 0; i < count; i++)
        with_rank[registers[i]]++;
    if (with_rank[0] == count)
        return 0;
    double sum = 0; /* of 2^-rank */
    for (size_t rank = MOST_RANK; rank > 0; rank--)
        sum = (sum + (double)with_rank[rank]) / 2;
    sum += (double)count * weight_of_empty((double)with_rank[0] / (double)count);
    double estimate = bias * (double)count * (double)count / sum;
    return estimate < 0x1p63 ? (uint64_t)estimate : UINT64_C(1) << 63;
}

#endif
