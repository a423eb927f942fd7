/* A design's batch kernels. A warp takes 32 operations in turns, and in each turn its tiles take
 * neighbouring ones, so keys and values move coalesced. Each lane keeps the status of one turn, so
 * the warp's results are one store. */
#include <warpspeed/device.h>

#include "core/operations.h"

#include "core/cuda/ledger.cuh"

#define WHOLE_WARP 0xffffffffU
#define MIXED 0x100U
#define TILES_A_WARP (32 / WS_TILE)

/* Four blocks of 256 threads fit a multiprocessor at 64 registers a thread. */
#define BATCH_KERNEL extern "C" __global__ void __launch_bounds__(256, 4)

WS_FN uint64_t grid_threads(void)
{
    return (uint64_t)gridDim.x * blockDim.x;
}

WS_FN unsigned op_at(const ws_batch *batch, unsigned every_op, uint64_t i)
{
    return every_op == MIXED ? batch->ops[i] : every_op;
}

WS_FN ws_status run_one(const ws_store *t, const ws_batch *batch, unsigned every_op, uint64_t i)
{
    unsigned op = op_at(batch, every_op, i);
    uint64_t value = op == WS_OP_UPSERT ? ws_value_at(batch, i) : 0;
    ws_status status = ws_do(t, op, ws_probe_of(t, batch->keys[i]), &value, batch->merge);
    i = ws_afresh(i);
    if (op == WS_OP_QUERY && batch->answers && ws_lane(t) == 0)
        batch->answers[i] = value;
    return status;
}

WS_FN void run_batch(const ws_view *view, const ws_batch *batch, unsigned every_op)
{
    ws_store t = ws_store_of(view, WS_TILE);
    int growth = 0;
    uint64_t i = (ws_thread_index() & ~UINT64_C(31)) + threadIdx.x % 32 / WS_TILE;
    for (; i < batch->count; i += grid_threads() - 32) {
        ws_status status = WS_OK;
#pragma unroll 1
        for (unsigned turn = 0; turn < WS_TILE; turn++, i += TILES_A_WARP) {
            ws_status result = i < batch->count ? run_one(&t, batch, every_op, i) : WS_OK;
            status = ws_lane(&t) == turn ? result : status;
        }
        uint64_t own = i - 32 + ws_lane(&t) * TILES_A_WARP;
        if (own >= batch->count)
            continue;
        if (batch->results)
            batch->results[own] = (int8_t)status;
        if (every_op != WS_OP_QUERY && status < 0 && batch->status)
            atomicMin(batch->status, (int)status);
        growth += ws_growth(op_at(batch, every_op, own), status);
    }
    if (every_op == WS_OP_QUERY)
        return;
    for (int distance = 16; distance > 0; distance /= 2)
        growth += __shfl_xor_sync(WHOLE_WARP, growth, distance);
    if (threadIdx.x % 32 == 0)
        ws_ledger_add(view, growth);
}

BATCH_KERNEL ws_kernel_query(const __grid_constant__ ws_view view,
                             const __grid_constant__ ws_batch batch)
{
    run_batch(&view, &batch, WS_OP_QUERY);
}

BATCH_KERNEL ws_kernel_upsert(const __grid_constant__ ws_view view,
                              const __grid_constant__ ws_batch batch)
{
    run_batch(&view, &batch, WS_OP_UPSERT);
}

BATCH_KERNEL ws_kernel_erase(const __grid_constant__ ws_view view,
                             const __grid_constant__ ws_batch batch)
{
    run_batch(&view, &batch, WS_OP_ERASE);
}

BATCH_KERNEL ws_kernel_mixed(const __grid_constant__ ws_view view,
                             const __grid_constant__ ws_batch batch)
{
    run_batch(&view, &batch, MIXED);
}

BATCH_KERNEL ws_kernel_export(const __grid_constant__ ws_view view, uint64_t first, uint64_t end,
                              uint64_t *keys, uint64_t *values, unsigned long long *count)
{
    ws_store t = ws_store_of(&view, 1);
    unsigned lane = threadIdx.x % 32;
    for (uint64_t at = first + ws_thread_index(); at - lane < end; at += grid_threads()) {
        ws_pair pair = {0, 0};
        bool occupied = at < end && ws_pair_at(&t, at, &pair);
        unsigned holders = __ballot_sync(WHOLE_WARP, occupied);
        unsigned long long place = 0;
        if (lane == 0 && holders)
            place = atomicAdd(count, ws_count_bits(holders));
        place = __shfl_sync(WHOLE_WARP, place, 0) + ws_count_bits(holders & ((1U << lane) - 1));
        if (occupied && keys)
            keys[place] = pair.key;
        if (occupied && values)
            values[place] = pair.value;
    }
}
