/* Tables from inside your own kernels. The calls are the same whichever way the kernel is built:
 * linked at run time by ws_link(), compiled at run time by ws_compile(), or compiled with
 * <warpspeed/designs/NAME.cuh> in place of this header.
 *
 * Each call means what the host call of the same name means, and all may run at the same time as
 * batches. Given the view of a design that the kernel was not built for, a call touches nothing
 * and returns WS_ERR_PLUGIN, or NULL.
 *
 * A tile is ws_tile_size() neighbouring lanes of a warp, in a block of whole warps.
 * All its lanes make a ws_tile_* call together, with the same arguments, and all get the result.
 * A ws_thread_* call is made by one thread alone, and is safe in divergent code. */
#ifndef WARPSPEED_DEVICE_H
#define WARPSPEED_DEVICE_H

#ifdef __CUDACC_RTC__ /* NVRTC compiles no host code. */
#include <warpspeed/types.h>
#else
#include <warpspeed/warpspeed.h>
#endif

/* A key whose lock is held, between an enter call and its leave call. */
typedef struct ws_entry {
    uint64_t key;
    uint64_t value; /* 0 if the key is not found */
    uint32_t found;
    uint32_t reserved; /* set to 1 if the call is refused, and no lock is held */
    uint64_t place[3]; /* for the design's own use */
} ws_entry;

#ifdef __CUDACC__
#ifndef WS_DEVICE_CALL /* A design that is compiled in keeps its calls to one file. */
#define WS_DEVICE_CALL extern "C" __device__
#endif

WS_DEVICE_CALL ws_status ws_tile_upsert(const ws_view *table, uint64_t key, uint64_t value,
                                        ws_merge merge);
/* An upsert that also gives the key's earlier value, or 0 if it had none. With WS_MERGE_KEEP it
 * finds the key or inserts it. It needs a plugin with WS_CAN_RELAX. */
WS_DEVICE_CALL ws_status ws_tile_fetch_upsert(const ws_view *table, uint64_t key, uint64_t value,
                                              ws_merge merge, uint64_t *before);
WS_DEVICE_CALL ws_status ws_tile_query(const ws_view *table, uint64_t key, uint64_t *value);
WS_DEVICE_CALL ws_status ws_tile_erase(const ws_view *table, uint64_t key);
/* Returns NULL if the key is absent, or unless the table is insert-only, does not grow, and has a
 * design whose keys never move and whose values have 64 bits. */
WS_DEVICE_CALL uint64_t *ws_tile_value_pointer(const ws_view *table, uint64_t key);
/* The two halves of ws_tile_upsert_with(). Between them the tile holds the key's lock.
 * ws_tile_leave() uses the action and the entry->value that the tile's first lane gives. A
 * specialised design has no locks, and its ws_tile_leave() returns WS_ERR_UNSUPPORTED. */
WS_DEVICE_CALL void ws_tile_enter(const ws_view *table, uint64_t key, ws_entry *entry);
WS_DEVICE_CALL ws_status ws_tile_leave(const ws_view *table, const ws_entry *entry,
                                       ws_action action);

WS_DEVICE_CALL ws_status ws_thread_upsert(const ws_view *table, uint64_t key, uint64_t value,
                                          ws_merge merge);
WS_DEVICE_CALL ws_status ws_thread_fetch_upsert(const ws_view *table, uint64_t key, uint64_t value,
                                                ws_merge merge, uint64_t *before);
WS_DEVICE_CALL ws_status ws_thread_query(const ws_view *table, uint64_t key, uint64_t *value);
WS_DEVICE_CALL ws_status ws_thread_erase(const ws_view *table, uint64_t key);
WS_DEVICE_CALL uint64_t *ws_thread_value_pointer(const ws_view *table, uint64_t key);
WS_DEVICE_CALL void ws_thread_enter(const ws_view *table, uint64_t key, ws_entry *entry);
WS_DEVICE_CALL ws_status ws_thread_leave(const ws_view *table, const ws_entry *entry,
                                         ws_action action);

/* This thread's position in its block, in the order in which threads fill warps. */
static __device__ __forceinline__ unsigned ws_thread_in_block(void)
{
    return (threadIdx.z * blockDim.y + threadIdx.y) * blockDim.x + threadIdx.x;
}

/* This thread's position in its row of the grid. It ignores blockIdx.y and blockIdx.z, which are
 * yours to use. */
static __device__ __forceinline__ uint64_t ws_thread_index(void)
{
    return (uint64_t)blockIdx.x * (blockDim.x * blockDim.y * blockDim.z) + ws_thread_in_block();
}

/* How many lanes a tile has. Launch that many threads for each tile; the host finds the number in
 * ws_view.tile. */
static __device__ __forceinline__ unsigned ws_tile_size(const ws_view *table)
{
    return table->tile;
}

/* This thread's position in its tile. */
static __device__ __forceinline__ unsigned ws_tile_lane(const ws_view *table)
{
    return ws_thread_in_block() & (table->tile - 1);
}

/* This tile's position in its row of the grid. */
static __device__ __forceinline__ uint64_t ws_tile_index(const ws_view *table)
{
    return ws_thread_index() >> __popc(table->tile - 1);
}

/* Your own merge: `update` is a __device__ function. It runs once, on the tile's first lane, under
 * the key's lock. */
static __device__ __forceinline__ ws_status ws_tile_upsert_with(const ws_view *table, uint64_t key,
                                                                ws_update_fn update, void *context)
{
    ws_entry entry = {};
    ws_action action = WS_ACTION_KEEP;
    ws_tile_enter(table, key, &entry);
    if (ws_tile_lane(table) == 0 && !entry.reserved)
        action = update(context, key, &entry.value, entry.found != 0);
    return ws_tile_leave(table, &entry, action);
}

static __device__ __forceinline__ ws_status ws_thread_upsert_with(const ws_view *table,
                                                                  uint64_t key, ws_update_fn update,
                                                                  void *context)
{
    ws_entry entry = {};
    ws_thread_enter(table, key, &entry);
    ws_action action =
        entry.reserved ? WS_ACTION_KEEP : update(context, key, &entry.value, entry.found != 0);
    return ws_thread_leave(table, &entry, action);
}
#endif
#endif
