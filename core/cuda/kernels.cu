/* A design's batch kernels. Each lane of a warp loads one operation and stores its result, so those
 * move coalesced. In between, each lane runs its own query, or each tile runs its lanes' writes in
 * turns. */
#include <warpspeed/device.h>
#include <warpspeed/plugin.h>

#include "core/cuda/combine.cuh"
#include "core/cuda/first_look.cuh"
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
        t.spares_registers = true;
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
        combine_writes(batch->merge, every_op, &own);
        run_turns(view, batch->merge, every_op, &own);
        unsigned op = i < batch->count ? op_at(batch, every_op, i) : IDLE;
        ws_status status = status_of(op, &own);
        count_growth(view, i, ws_size_change(op, status));
        if (op == IDLE)
            continue;
        if (op == WS_OP_QUERY && batch->answers)
            batch->answers[i] = own.value;
        report(batch, i, status, true);
    }
}

BATCH_KERNEL ws_kernel_query(const __grid_constant__ ws_view view,
                             const __grid_constant__ ws_batch batch)
{
    for (uint64_t i = grid_index(); i - ws_warp_lane() < batch.count; i += grid_threads()) {
        ws_tile_state state;
        ws_store t = ws_tile_store(&view, 1, &state);
        bool has_key = i < batch.count;
        ws_probe p = ws_probe_of(&t, has_key ? batch.keys[i] : 0);
        ws_take_first_look(&t, p, has_key);
        if (!has_key)
            continue;
        uint64_t value;
        ws_status status = ws_do_query(&t, p, &value);
        if (batch.answers)
            batch.answers[i] = value;
        report(&batch, i, status, false);
    }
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

/* A warp reads so many runs of 32 positions before it takes places for their pairs, by one atomic.
 */
enum { EXPORT_RUNS = WS_FLAT ? 2 : 4, EXPORT_STRETCH = 32 * EXPORT_RUNS };

/* The tally's two positions are kept as distances from the end, so that they can start at 0. */
WS_FN void note_position(uint64_t *from_end, uint64_t distance)
{
    if (*(volatile uint64_t *)from_end < distance)
        atomicMax((unsigned long long *)from_end, distance);
}

/* Without a `tally` there must be room for a pair at every position. */
WS_FN void export_pairs(const ws_view *view, uint64_t first, uint64_t end, uint64_t *keys,
                        uint64_t *values, uint64_t *count, uint64_t room, ws_export_tally *tally)
{
    ws_tile_state state;
    ws_store t = ws_tile_store(view, 1, &state);
    unsigned lane = ws_warp_lane();
    bool has_noted_first = !tally;
    for (uint64_t start = first + grid_index() / 32 * EXPORT_STRETCH; start < end;
         start += (uint64_t)grid_threads() * EXPORT_RUNS) {
        ws_pair pairs[EXPORT_RUNS] = {};
        uint32_t occupied = 0, found = 0, lowest = EXPORT_STRETCH;
#pragma unroll
        for (unsigned run = 0; run < EXPORT_RUNS; run++) {
            uint64_t at = start + 32 * run + lane;
            occupied |= (uint32_t)(at < end && ws_pair_at(&t, at, &pairs[run])) << run;
        }
#pragma unroll
        for (unsigned run = EXPORT_RUNS; run-- > 0;) {
            uint32_t holders = __ballot_sync(WS_WHOLE_WARP, occupied >> run & 1);
            found += ws_count_bits(holders);
            lowest = holders ? 32 * run + ws_leader_of(holders) : lowest;
        }
        uint64_t place = 0;
        if (lane == 0 && found) {
            place = atomicAdd((unsigned long long *)count, found);
            if (!has_noted_first)
                note_position(&tally->first_pair_from_end, end - start - lowest);
            has_noted_first = true;
        } else if (lane == 0 && tally) { /* so that an empty stretch ends early too */
            bool is_late = *(volatile uint64_t *)&tally->first_left_from_end > end - start;
            place = is_late ? UINT64_MAX : 0;
        }
        place = __shfl_sync(WS_WHOLE_WARP, place, 0);
#pragma unroll
        for (unsigned run = 0; run < EXPORT_RUNS; run++) {
            bool holds = occupied >> run & 1;
            uint32_t holders = __ballot_sync(WS_WHOLE_WARP, holds);
            uint64_t own = place + ws_count_bits(holders & ((1U << lane) - 1));
            if (holds && own < room && keys)
                keys[own] = pairs[run].key;
            if (holds && own < room && values)
                values[own] = pairs[run].value;
            if (tally && holds && own == max(room, place))
                note_position(&tally->first_left_from_end, end - start - 32 * run - lane);
            place += ws_count_bits(holders);
        }
        if (place > room)
            return;
    }
}

BATCH_KERNEL ws_kernel_export(const __grid_constant__ ws_view view, uint64_t first, uint64_t end,
                              uint64_t *keys, uint64_t *values, uint64_t *count)
{
    export_pairs(&view, first, end, keys, values, count, UINT64_MAX, NULL);
}

BATCH_KERNEL ws_kernel_export_within(const __grid_constant__ ws_view view, uint64_t first,
                                     uint64_t end, uint64_t *keys, uint64_t *values,
                                     ws_export_tally *tally, uint64_t room)
{
    __builtin_assume(tally != NULL);
    export_pairs(&view, first, end, keys, values, &tally->count, room, tally);
}
