/* A number for each core, each in a cache line that nothing else is in. */
#ifndef WS_LOADER_TABLE_STRIPES_H
#define WS_LOADER_TABLE_STRIPES_H

#include "loader/cpu/ledger.h"

enum { STRIPES = WS_LEDGER_STRIPES };

typedef struct stripes {
    int64_t spaced[(STRIPES + 1) * WS_LEDGER_STRIDE];
} stripes;

static inline int64_t *stripe_at(stripes *all, size_t index)
{
    return &all->spaced[(index + 1) * WS_LEDGER_STRIDE - 1];
}

#endif
