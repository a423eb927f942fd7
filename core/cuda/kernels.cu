/* A design's batch kernels. Each lane loads one operation and stores its result, so both move
 * coalesced; in between, its tile runs the operations of its lanes in turn. */
#include <warpspeed/device.h>

#include "core/operations.h"

#include "core/cuda/ledger.cuh"

#define WHOLE_WARP 0xffffffffU
#define MIXED 0x100U
#define NO_OP 0x100U

/* Four blocks of 256 threads fit a multiprocessor at 64 registers a thread. */
#define BATCH_KERNEL extern "C" __global__ void __launch_bounds__(256, 4)

WS_FN uint64_t grid_threads(void)
{
    return (uint64_t)gridDim.x * blockDim.x;
}

/* Gives each lane the status and value of its own operation. */
WS_FN ws_status run_in_turn(const ws_store *t, unsigned every_op, unsigned op, uint64_t key,
                            uint64_t *value, ws_merge merge)
{
    ws_status status = WS_OK;
#pragma unroll 1
    for (unsigned lane = 0; lane < WS_TILE; lane++) {
        unsigned its_op = ws_share32(t, op, lane);
        if (its_op == NO_OP)
            break;
        bool has_value = every_op == WS_OP_UPSERT || every_op == MIXED;
        uint64_t its_value = has_value ? ws_share(t, *value, lane) : 0;
        ws_probe p = ws_probe_of(t, ws_share(t, key, lane));
        ws_status result = ws_do(t, every_op == MIXED ? its_op : every_op, p, &its_value, merge);
        if (ws_lane(t) == lane) {
            status = result;
            *value = its_value;
        }
    }
    return status;
}

WS_FN void run_batch(const ws_view *view, const ws_batch *batch, unsigned every_op)
{
    ws_store t = ws_store_of(view, WS_TILE);
    int growth = 0;
    for (uint64_t i = ws_thread_index(); i - ws_lane(&t) < batch->count; i += grid_threads()) {
        unsigned op = NO_OP;
        uint64_t key = 0, value = batch->value;
        if (i < batch->count) {
            op = every_op == MIXED ? batch->ops[i] : every_op;
            key = batch->keys[i];
            if (op == WS_OP_UPSERT && batch->values)
                value = batch->values[i];
        }
        ws_status status = run_in_turn(&t, every_op, op, key, &value, batch->merge);
        if (op == NO_OP)
            break;
        if (op == WS_OP_QUERY && batch->answers)
            batch->answers[i] = value;
        if (batch->results)
            batch->results[i] = (int8_t)status;
        if (every_op != WS_OP_QUERY && status < 0 && batch->status)
            atomicMin(batch->status, (int)status);
        growth += ws_growth(op, status);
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
