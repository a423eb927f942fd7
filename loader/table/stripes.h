/* A number for each core, each in a cache line that nothing else is in. */
#ifndef WS_LOADER_TABLE_STRIPES_H
#define WS_LOADER_TABLE_STRIPES_H

#include "loader/cpu/ledger.h"

/* Its owner gives it bytes_of_stripes() of zeros, which need no alignment but a number's. */
typedef struct stripes {
    int64_t *spaced;
} stripes;

static inline size_t bytes_of_stripes(void)
{
    return sizeof(int64_t) * WS_LEDGER_STRIDE * (stripe_count() + 1);
}

static inline int64_t *stripe_at(const stripes *all, size_t index)
{
    return &all->spaced[(index + 1) * WS_LEDGER_STRIDE - 1];
}

#endif
