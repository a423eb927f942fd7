/* Memory pools. A pool is only an account: of the bytes that it has given out, and of those that it
 * holds besides. The latter go to whoever else needs them, as on a real driver. */
#ifndef GPUSIM_POOLS_H
#define GPUSIM_POOLS_H

#include "allocations.h"
#include "driver.h"

struct CUmemPoolHandle_st {
    uint64_t used, idle, threshold;
    bool exists;
};

bool is_pool(CUmemoryPool candidate);
CUmemoryPool default_pool(void);

/* Returns whether the pool held enough already. */
bool pool_give_out(CUmemoryPool pool, uint64_t bytes);
void pool_take_back(CUmemoryPool pool, uint64_t bytes);

/* At every synchronisation. */
void trim_pools_to_thresholds(void);

#endif
