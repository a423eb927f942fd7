/* Seeded keys and choices, for the checks and the benchmarks. */
#ifndef WS_COMMON_KEYS_H
#define WS_COMMON_KEYS_H

#include <stdint.h>

/* Looks random, and never repeats for one seed. Unrelated to the tables' own hash. */
static inline uint64_t nth_key(uint64_t seed, uint64_t n)
{
    uint64_t x = n + seed * UINT64_C(0xd1342543de82ef95);
    x = (x ^ x >> 33) * UINT64_C(0xff51afd7ed558ccd);
    x = (x ^ x >> 33) * UINT64_C(0xc4ceb9fe1a85ec53);
    return x ^ x >> 33;
}

/* The value that goes with a key, so that a wrong or torn pair shows. */
static inline uint64_t value_for(uint64_t key)
{
    return ~key * 3;
}

typedef struct random_source {
    uint64_t seed, drawn;
} random_source;

static inline uint64_t random_bits(random_source *random)
{
    return nth_key(~random->seed, random->drawn++);
}

static inline uint64_t random_below(random_source *random, uint64_t bound)
{
    return (uint64_t)(__extension__((unsigned __int128)random_bits(random) * bound) >> 64);
}

static inline double random_fraction(random_source *random)
{
    return (double)(random_bits(random) >> 11) * 0x1p-53;
}

#endif
