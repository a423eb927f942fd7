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

/* Each block adds up the lengths of its threads' vectors, by their class, and one tile a class adds
 * that to the table. */
KERNEL sum_lengths(ws_view table, uint64_t n, uint64_t *)
{
    __shared__ float sums[4];
    if (threadIdx.x < 4)
        sums[threadIdx.x] = 0;
    __syncthreads();
    float scale = (float)(ws_thread_index() / 4);
    if (ws_thread_index() < n)
        atomicAdd(&sums[ws_thread_index() % 4], sqrtf(9 * scale * scale + 16 * scale * scale) / 2);
    __syncthreads();
    unsigned kind = threadIdx.x / table.tile;
    if (kind < 4)
        ws_tile_upsert(&table, kind, (uint64_t)__double_as_longlong(sums[kind]), WS_MERGE_ADD_F64);
}

KERNEL add_tile_indices(ws_view table, uint64_t, uint64_t *wrong)
{
    uint64_t index = ws_tile_index(&table), value = 0;
    ws_tile_upsert(&table, index, index + 1, WS_MERGE_ADD);
    if (ws_tile_query(&table, index, &value) != WS_OK || value != index + 1)
        atomicAdd((unsigned long long *)wrong, 1);
}

KERNEL merge_into_hot_keys(ws_view table, uint64_t n, uint64_t *inserts, ws_merge merge,
                           bool by_tiles)
{
    uint64_t index = by_tiles ? ws_tile_index(&table) : ws_thread_index();
    if (index >= n)
        return;
    ws_status status = by_tiles ? ws_tile_upsert(&table, index % 2, index + 2, merge)
                                : ws_thread_upsert(&table, index % 2, index + 2, merge);
    if (status == WS_INSERTED && (!by_tiles || ws_tile_lane(&table) == 0))
        atomicAdd((unsigned long long *)inserts, 1);
}

/* Each takes a ticket from one of three keys, or swaps its own in, and notes what it found. */
KERNEL take_tickets(ws_view table, uint64_t n, uint64_t *taken, ws_merge merge, bool by_tiles)
{
    uint64_t index = by_tiles ? ws_tile_index(&table) : ws_thread_index(), before = 99;
    if (index >= n)
        return;
    uint64_t value = merge == WS_MERGE_ADD ? 1 : index + 1;
    ws_status status = by_tiles ? ws_tile_fetch_upsert(&table, index % 3, value, merge, &before)
                                : ws_thread_fetch_upsert(&table, index % 3, value, merge, &before);
    if (!by_tiles || ws_tile_lane(&table) == table.tile - 1)
        taken[index] = status == (before ? WS_OK : WS_INSERTED) ? before : UINT64_MAX;
}

KERNEL write_out_of_bounds(uint64_t *words, uint64_t index)
{
    words[index] = 1;
}
