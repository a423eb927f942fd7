#include "loader/table/rebuild.h"

#include "loader/table/generations.h"
#include "loader/table/move.h"

/* It follows from the last one, so that a run with a fixed seed can be repeated. */
static uint64_t next_seed(uint64_t seed)
{
    seed = (seed + UINT64_C(0x9e3779b97f4a7c15)) * UINT64_C(0xd6e8feb86659fd93);
    return (seed ^ seed >> 32) | 1;
}

static storage_order order_storage(const table_storage *old, rebuild_order order, unsigned attempt)
{
    enum { SPARE_FRACTION = 8 };
    storage_order storage = {order.capacity, 0, old->seed, old->edition + 1};
    uint64_t keys = order.keys > order.capacity ? order.keys : order.capacity;
    for (unsigned i = ATTEMPT_SAME_SEED; i < attempt; i++)
        storage.seed = next_seed(storage.seed);
    if (attempt > ATTEMPT_NEW_SEED)
        keys += (keys / SPARE_FRACTION + 1) * (attempt - ATTEMPT_NEW_SEED);
    storage.spare = keys - order.capacity;
    return storage;
}

static ws_status attempt_rebuild(ws_table *table, rebuild_order order, unsigned attempt)
{
    generation *old = __atomic_load_n(&table->current, __ATOMIC_RELAXED), *made = NULL;
    ws_status status =
        generation_create(table, order_storage(&old->storage, order, attempt), &made);
    if (status != WS_OK)
        return status;
    status = (order.is_torn ? copy_torn_pairs(table, &old->storage, &made->storage)
                            : move_pairs(table, &old->storage, &made->storage, order.keys));
    if (status != WS_OK) {
        generation_retire(table, made);
        return status;
    }
    __atomic_store_n(&table->has_lent_view, false, __ATOMIC_SEQ_CST);
    generation_make_current(table, made);
    if (!order.is_torn)
        generation_retire(table, old);
    return WS_OK;
}

ws_status rebuild_table(ws_table *table, rebuild_order order)
{
    unsigned attempt = order.first_attempt;
    ws_status status = attempt_rebuild(table, order, attempt);
    while (status == WS_ERR_FULL && ++attempt < REBUILD_ATTEMPTS)
        status = attempt_rebuild(table, order, attempt);
    return status;
}
