/* A design's batch kernels. Each lane of a warp loads one operation and stores its result, so those
 * move coalesced. In between, each tile runs its lanes' operations in turns. */
#include <warpspeed/device.h>

#include "core/cuda/combine.cuh"
#include "core/cuda/ledger.cuh"
#include "core/export.h"

#define MIXED 0x100U
#define FETCHES 0x101U
#define IDLE 0x200U /* a lane past the batch's end, or with IDLE + n one that follows lane n */

/* Four blocks of 256 threads fit a multiprocessor at 64 registers a thread, and six at 40. To ask
 * for six blocks is an error on sm_75, and CUDA before 12.4 cannot ask for registers. */
#if WS_FLAT && defined(__maxnreg__)
#define BATCH_KERNEL extern "C" __global__ void __maxnreg__(40)
#else
#define BATCH_KERNEL extern "C" __global__ void __launch_bounds__(256, 4)
#endif

/* The loader launches a few dozen blocks for each multiprocessor. */
WS_FN uint32_t grid_threads(void)
{
    return gridDim.x * blockDim.x;
}

WS_FN uint64_t grid_index(void)
{
    return (uint64_t)blockIdx.x * blockDim.x + threadIdx.x;
}

typedef struct operation {
    uint64_t key, value; /* the value becomes a query's answer */
    int op_then_status;
} operation;

template <typename Number>
WS_FN Number of_turn(Number own, int turn)
{
    return WS_TILE == 1 ? own : __shfl_sync(WS_WHOLE_WARP, own, turn, WS_TILE);
}

WS_FN void run_turns(const ws_view *view, ws_merge merge, unsigned every_op, operation *own)
{
#pragma unroll 1
    for (int turn = 0; turn < WS_TILE; turn++) {
        ws_tile_state state;
        ws_store t = ws_tile_store(view, WS_TILE, &state);
        t.spares_registers = every_op != WS_OP_QUERY;
        unsigned op = of_turn(own->op_then_status, turn);
        uint64_t key = of_turn(own->key, turn), value = 0;
        if (every_op == WS_OP_UPSERT || every_op >= MIXED)
            value = of_turn(own->value, turn);
        if (op >= IDLE)
            continue;
        ws_probe p = ws_probe_of(&t, key);
        ws_status status = every_op == FETCHES
                               ? ws_do_fetch_upsert(&t, p, &value, merge)
                               : ws_do(&t, every_op == MIXED ? op : every_op, p, &value, merge);
        if (ws_lane(&t) == (unsigned)turn) {
            own->op_then_status = status;
            own->value = value;
        }
    }
}

/* The lanes that have the same write as this one, itself included. */
WS_FN uint32_t peers_of(ws_merge merge, unsigned every_op, operation own)
{
    unsigned op = (unsigned)own.op_then_status;
    /* A ballot that is known to be empty crashes the sm_90 assembler of CUDA 12.4 to 12.6. */
    uint32_t upserts = 0, erases = 0;
    bool fits = ws_fits(own.key, own.value); /* or else it must be refused, and alone */
    if (every_op != WS_OP_ERASE)
        upserts = __ballot_sync(WS_WHOLE_WARP, op == WS_OP_UPSERT && fits && ws_can_regroup(merge));
    if (every_op != WS_OP_UPSERT)
        erases = __ballot_sync(WS_WHOLE_WARP, op == WS_OP_ERASE);
    uint32_t alike = op == WS_OP_UPSERT && fits ? upserts : op == WS_OP_ERASE ? erases : 0;
    return (__match_any_sync(WS_WHOLE_WARP, own.key) & alike) | 1U << ws_warp_lane();
}

/* Leaves a write to the first lane that has the same one. */
WS_FN void combine_writes(ws_merge merge, unsigned every_op, operation *own)
{
    uint32_t peers = peers_of(merge, every_op, *own);
    if (every_op != WS_OP_ERASE) {
        uint64_t merged = ws_combine_values(WS_WHOLE_WARP, peers, own->value, merge);
        own->value = ws_fits(own->key, own->value) ? merged : own->value;
    }
    if (ws_leader_of(peers) != ws_warp_lane())
        own->op_then_status = (int)(IDLE + ws_leader_of(peers));
}

WS_FN ws_status status_of(unsigned op, const operation *own)
{
    int leaders = __shfl_sync(WS_WHOLE_WARP, own->op_then_status, own->op_then_status & 31);
    return own->op_then_status < (int)IDLE ? (ws_status)own->op_then_status
                                           : ws_status_after(op, (ws_status)leaders);
}

/* The stripe comes from the row, which is in a register anyway. */
WS_FN void count_growth(const ws_view *view, uint64_t row, int own)
{
    int size_change = __popc(__ballot_sync(WS_WHOLE_WARP, own > 0)) -
                      __popc(__ballot_sync(WS_WHOLE_WARP, own < 0));
    if (ws_warp_lane() == 0)
        ws_ledger_add_for(view, (unsigned)row / 32, size_change);
}

WS_FN unsigned op_at(const ws_batch *batch, unsigned every_op, uint64_t i)
{
    return every_op == MIXED ? batch->ops[i] : every_op;
}

WS_FN void report(const ws_batch *batch, uint64_t i, ws_status status, bool may_have_failed)
{
    if (batch->results)
        batch->results[i] = (int8_t)status;
    if (may_have_failed && status < 0 && batch->status)
        atomicMin(batch->status, (int)status);
}

WS_FN void run_batch(const ws_view *view, const ws_batch *batch, unsigned every_op)
{
    for (uint64_t i = grid_index(); i - ws_warp_lane() < batch->count; i += grid_threads()) {
        operation own = {0, 0, IDLE};
        if (i < batch->count) {
            unsigned op = op_at(batch, every_op, i);
            own = {batch->keys[i], op == WS_OP_UPSERT ? ws_value_at(batch, i) : 0, (int)op};
        }
        bool writes = every_op != WS_OP_QUERY;
        if (writes)
            combine_writes(batch->merge, every_op, &own);
        run_turns(view, batch->merge, every_op, &own);
        unsigned op = i < batch->count ? op_at(batch, every_op, i) : IDLE;
        ws_status status = writes ? status_of(op, &own) : (ws_status)own.op_then_status;
        if (writes)
            count_growth(view, i, ws_size_change(op, status));
        if (op == IDLE)
            continue;
        if (op == WS_OP_QUERY && batch->answers)
            batch->answers[i] = own.value;
        report(batch, i, status, writes);
    }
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

WS_FN operation fetch_at(const ws_batch *batch, uint64_t i)
{
    if (i < batch->count && (!batch->ops || batch->ops[i] == WS_OP_UPSERT))
        return {batch->keys[i], ws_value_at(batch, i), WS_OP_UPSERT};
    return {0, 0, IDLE};
}

BATCH_KERNEL ws_kernel_fetch(const __grid_constant__ ws_view view,
                             const __grid_constant__ ws_batch batch)
{
    for (uint64_t i = grid_index(); i - ws_warp_lane() < batch.count; i += grid_threads()) {
        operation own = fetch_at(&batch, i);
        combine_writes(batch.merge, WS_OP_UPSERT, &own);
        run_turns(&view, batch.merge, FETCHES, &own);
        operation given = fetch_at(&batch, i); /* again, for want of registers to keep it in */
        uint32_t peers = peers_of(batch.merge, WS_OP_UPSERT, given);
        bool runs = given.op_then_status != IDLE;
        int leader = (int)ws_leader_of(peers);
        ws_status status = status_of(WS_OP_UPSERT, &own);
        uint64_t before = ws_value_before(WS_WHOLE_WARP, peers, given.value, batch.merge,
                                          __shfl_sync(WS_WHOLE_WARP, own.value, leader),
                                          __shfl_sync(WS_WHOLE_WARP, status, leader) == WS_OK);
        count_growth(&view, i, runs && status == WS_INSERTED);
        if (runs)
            batch.answers[i] = status < 0 ? 0 : before;
        if (i < batch.count)
            report(&batch, i, runs ? status : WS_ERR_INVALID, true);
    }
}

BATCH_KERNEL ws_kernel_export(const __grid_constant__ ws_view view, uint64_t first, uint64_t end,
                              uint64_t *keys, uint64_t *values, unsigned long long *count)
{
    ws_tile_state state;
    ws_store t = ws_tile_store(&view, 1, &state);
    unsigned lane = ws_warp_lane();
    for (uint64_t at = first + grid_index(); at - lane < end; at += grid_threads()) {
        ws_pair pair = {0, 0};
        bool occupied = at < end && ws_pair_at(&t, at, &pair);
        unsigned holders = __ballot_sync(WS_WHOLE_WARP, occupied);
        unsigned long long place = 0;
        if (lane == 0 && holders)
            place = atomicAdd(count, ws_count_bits(holders));
        place = __shfl_sync(WS_WHOLE_WARP, place, 0) + ws_count_bits(holders & ((1U << lane) - 1));
        if (occupied && keys)
            keys[place] = pair.key;
        if (occupied && values)
            values[place] = pair.value;
    }
}
