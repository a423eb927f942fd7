/* Built against the frozen headers, and linked to today's plugins. */
#include <warpspeed/device.h>

static __device__ ws_action twice(void *, uint64_t, uint64_t *value, bool)
{
    *value *= 2;
    return WS_ACTION_STORE;
}

extern "C" __global__ void copy_and_double(ws_view table)
{
    uint64_t value;
    if (ws_tile_index(&table) != 0 || ws_tile_query(&table, 2, &value) != WS_OK)
        return;
    ws_tile_upsert(&table, 3, value, WS_MERGE_REPLACE);
    ws_tile_upsert_with(&table, 3, twice, nullptr);
}
