/* Written against version 1.1, and linked to today's plugins. It makes every call of device.h. */
#include <warpspeed/device.h>

static __device__ ws_action twice(void *, uint64_t, uint64_t *value, bool)
{
    *value *= 2;
    return WS_ACTION_STORE;
}

/* The table is not insert-only, so it has no value pointers. */
extern "C" __global__ void make_every_call(ws_view table)
{
    uint64_t value = 0;
    if (ws_tile_index(&table) == 0) {
        ws_tile_upsert(&table, 1, 7, WS_MERGE_MAX_I64);
        ws_tile_query(&table, 1, &value);
        ws_tile_upsert(&table, 2, ws_tile_value_pointer(&table, 1) ? 0 : value, WS_MERGE_REPLACE);
        ws_tile_upsert_with(&table, 2, twice, nullptr);
        ws_tile_erase(&table, 1);
    } else if (ws_thread_index() == ws_tile_size(&table) && ws_tile_lane(&table) == 0 &&
               ws_thread_in_block() > 0) {
        ws_thread_upsert(&table, 3, 9, WS_MERGE_MIN_I64);
        ws_thread_query(&table, 3, &value);
        ws_thread_upsert(&table, 4, ws_thread_value_pointer(&table, 3) ? 0 : value, WS_MERGE_ADD);
        ws_thread_upsert_with(&table, 4, twice, nullptr);
        ws_thread_erase(&table, 3);
    }
}
