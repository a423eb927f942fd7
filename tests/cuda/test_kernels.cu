/* One binary, linked to every design. */
#include <warpspeed/device.h>

#define KERNEL extern "C" __global__ void

/* No built-in merge does this, and its order does not matter. Keys from 8 up are erased again. */
static __device__ ws_action triple(void *calls, uint64_t key, uint64_t *value, bool found)
{
    atomicAdd((unsigned long long *)calls, 1);
    *value = found ? *value * 3 : key + 1;
    return found && key >= 8 ? WS_ACTION_ERASE : WS_ACTION_STORE;
}

KERNEL merge_by_tiles(ws_view table, uint64_t n, uint64_t *calls)
{
    if (ws_tile_index(&table) < n)
        ws_tile_upsert_with(&table, ws_tile_index(&table) % 16, triple, calls);
}

KERNEL merge_by_threads(ws_view table, uint64_t n, uint64_t *calls)
{
    if (ws_thread_index() < n)
        ws_thread_upsert_with(&table, ws_thread_index() % 16, triple, calls);
}

KERNEL add_through_pointers(ws_view table, uint64_t n, uint64_t *nulls)
{
    uint64_t key = ws_tile_index(&table) % 16;
    if (ws_tile_index(&table) >= n)
        return;
    ws_tile_upsert(&table, key, 0, WS_MERGE_KEEP);
    uint64_t *value = ws_tile_value_pointer(&table, key);
    if (ws_tile_lane(&table) == 0)
        atomicAdd((unsigned long long *)(value && value == ws_thread_value_pointer(&table, key)
                                             ? value
                                             : nulls),
                  1);
}

KERNEL write_out_of_bounds(uint64_t *words, uint64_t index)
{
    words[index] = 1;
}
