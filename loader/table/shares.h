/* Handing a batch out to the CPU's threads, a share at a time. */
#ifndef WS_LOADER_TABLE_SHARES_H
#define WS_LOADER_TABLE_SHARES_H

#include "loader/backend.h"

typedef struct share_supply {
    const ws_batch *batch;
    uint64_t next, share_keys;
    uint64_t effort;        /* as the back end's call_helpers() takes it */
    uint32_t holders;       /* that have ended */
    uint64_t largest_value; /* that the table holds */
    bool has_hot_keys;
} share_supply;

share_supply supply_of(const attachment *at, const ws_batch *batch);

typedef void (*share_fn)(void *context, const ws_batch *share);

/* Each thread calls this, and `run` is given shares of at most SHARE keys until none is left. */
void take_shares(share_supply *supply, share_fn run, void *context);

#endif
