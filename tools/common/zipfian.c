#include "tools/common/zipfian.h"

#include <math.h>

#define THETA 0.99
#define SCRAMBLED_ITEMS UINT64_C(10000000000)

/* The sum of i^-theta: its first terms, and Euler and Maclaurin's estimate of the rest. */
static double zeta_of(uint64_t items)
{
    enum { SUMMED = 10000 };
    double sum = 0, n = (double)items;
    for (uint64_t i = 1; i <= items && i <= SUMMED; i++)
        sum += pow((double)i, -THETA);
    if (items > SUMMED)
        sum += (pow(n, 1 - THETA) - pow(SUMMED, 1 - THETA)) / (1 - THETA) +
               (pow(n, -THETA) - pow(SUMMED, -THETA)) / 2;
    return sum;
}

zipfian zipfian_over(uint64_t items)
{
    double zeta = zeta_of(items);
    return (zipfian){items, zeta,
                     (1 - pow(2 / (double)items, 1 - THETA)) / (1 - zeta_of(2) / zeta)};
}

uint64_t zipfian_rank(const zipfian *z, double fraction)
{
    if (fraction * z->zeta < 1 + pow(2, -THETA))
        return fraction * z->zeta >= 1;
    uint64_t rank =
        (uint64_t)((double)z->items * pow(z->eta * (fraction - 1) + 1, 1 / (1 - THETA)));
    return rank < z->items ? rank : z->items - 1;
}

uint64_t scrambled_zipfian(double fraction, uint64_t records)
{
    static zipfian ranks;
    if (ranks.items == 0)
        ranks = zipfian_over(SCRAMBLED_ITEMS);
    uint64_t rank = zipfian_rank(&ranks, fraction), hash = UINT64_C(0xcbf29ce484222325);
    for (int byte = 0; byte < 8; byte++)
        hash = (hash ^ (rank >> 8 * byte & 0xff)) * UINT64_C(0x100000001b3);
    return (hash >> 63 ? -hash : hash) % records; /* YCSB takes the absolute value */
}
