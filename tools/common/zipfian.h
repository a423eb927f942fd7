/* YCSB's skewed choices, by the method of Gray et al. (SIGMOD 1994), with theta 0.99. */
#ifndef WS_COMMON_ZIPFIAN_H
#define WS_COMMON_ZIPFIAN_H

#include <stdint.h>

typedef struct zipfian {
    uint64_t items;
    double zeta, eta;
} zipfian;

zipfian zipfian_over(uint64_t items);

/* A rank from 0, the likeliest, for a uniform `fraction` in [0, 1). */
uint64_t zipfian_rank(const zipfian *z, double fraction);

/* What YCSB calls `zipfian`: a rank among 10^10, hashed onto the records. */
uint64_t scrambled_zipfian(double fraction, uint64_t records);

#endif
