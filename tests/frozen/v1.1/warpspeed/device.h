/* Tables from inside your own kernels. Compile the kernel once,
 *
 *   nvcc -rdc=true -fatbin -gencode 'arch=compute_75,code=[lto_75,compute_75]' kernel.cu
 *
 * and ws_link() joins it with whichever design the host opened, inlining these calls. Each means
 * what the host call of the same name means, and all may run at once with batches.
 *
 * A tile is ws_tile_size() neighbouring lanes of a warp, in a block of whole warps.
 * All its lanes make a ws_tile_* call together, with the same arguments, and all get the result.
 * A ws_thread_* call is made by one thread alone, and is safe in divergent code. */
#ifndef WARPSPEED_DEVICE_H
#define WARPSPEED_DEVICE_H

#include <warpspeed/warpspeed.h>

/* A key whose lock is held. */
typedef struct ws_entry {
    uint64_t key;
    uint64_t value; /* 0 if the key is not found */
    uint32_t found;
    uint32_t reserved;
    uint64_t place[3]; /* the design's own */
} ws_entry;

#ifdef __CUDACC__
extern "C" {
__device__ ws_status ws_tile_upsert(const ws_view *table, uint64_t key, uint64_t value,
                                    ws_merge merge);
__device__ ws_status ws_tile_query(const ws_view *table, uint64_t key, uint64_t *value);
__device__ ws_status ws_tile_erase(const ws_view *table, uint64_t key);
/* NULL if the key is absent, or the table is not an insert-only one of a stable design. */
__device__ uint64_t *ws_tile_value_pointer(const ws_view *table, uint64_t key);
/* The halves of ws_tile_upsert_with(). Between them the tile holds the key's lock. Leaving takes
 * the action and entry->value of the tile's first lane. */
__device__ void ws_tile_enter(const ws_view *table, uint64_t key, ws_entry *entry);
__device__ ws_status ws_tile_leave(const ws_view *table, const ws_entry *entry, ws_action action);

__device__ ws_status ws_thread_upsert(const ws_view *table, uint64_t key, uint64_t value,
                                      ws_merge merge);
__device__ ws_status ws_thread_query(const ws_view *table, uint64_t key, uint64_t *value);
__device__ ws_status ws_thread_erase(const ws_view *table, uint64_t key);
__device__ uint64_t *ws_thread_value_pointer(const ws_view *table, uint64_t key);
__device__ void ws_thread_enter(const ws_view *table, uint64_t key, ws_entry *entry);
__device__ ws_status ws_thread_leave(const ws_view *table, const ws_entry *entry, ws_action action);
}

/* In the order in which threads fill warps. */
static __device__ __forceinline__ unsigned ws_thread_in_block(void)
{
    return (threadIdx.z * blockDim.y + threadIdx.y) * blockDim.x + threadIdx.x;
}

/* Among the threads of one row of the grid: blockIdx.y and blockIdx.z are yours to use. */
static __device__ __forceinline__ uint64_t ws_thread_index(void)
{
    return (uint64_t)blockIdx.x * (blockDim.x * blockDim.y * blockDim.z) + ws_thread_in_block();
}

/* Launch ws_info.tile threads for each tile that you want. */
static __device__ __forceinline__ unsigned ws_tile_size(const ws_view *table)
{
    return table->tile;
}

static __device__ __forceinline__ unsigned ws_tile_lane(const ws_view *table)
{
    return ws_thread_in_block() & (table->tile - 1);
}

static __device__ __forceinline__ uint64_t ws_tile_index(const ws_view *table)
{
    return ws_thread_index() >> __popc(table->tile - 1);
}

/* Your own merge: `update` is a __device__ function. It runs once, on the tile's first lane, under
 * the key's lock. */
static __device__ __forceinline__ ws_status ws_tile_upsert_with(const ws_view *table, uint64_t key,
                                                                ws_update_fn update, void *context)
{
    ws_entry entry;
    ws_action action = WS_ACTION_KEEP;
    ws_tile_enter(table, key, &entry);
    if (ws_tile_lane(table) == 0)
        action = update(context, key, &entry.value, entry.found != 0);
    return ws_tile_leave(table, &entry, action);
}

static __device__ __forceinline__ ws_status ws_thread_upsert_with(const ws_view *table,
                                                                  uint64_t key, ws_update_fn update,
                                                                  void *context)
{
    ws_entry entry;
    ws_thread_enter(table, key, &entry);
    ws_action action = update(context, key, &entry.value, entry.found != 0);
    return ws_thread_leave(table, &entry, action);
}
#endif
#endif
