/* A block's lanes and memory, as they begin. */
#include <string.h>

#include "lane.h"

enum { JUNK = 0xa5, DYNAMIC_ALIGNMENT = 128 };

static uint32_t dynamic_shared_start(const kernel *k)
{
    return (k->shared_bytes + DYNAMIC_ALIGNMENT - 1) / DYNAMIC_ALIGNMENT * DYNAMIC_ALIGNMENT;
}

static void *filled(void *memory, size_t bytes, int filler)
{
    return memset(remap(memory, bytes), filler, bytes);
}

static void set_coordinates(uint64_t *r, const uint32_t *extent, uint64_t index)
{
    for (int axis = 0; axis < 3; index /= extent[axis++]) {
        r[axis] = index % extent[axis];
        r[3 + axis] = extent[axis];
    }
}

static void set_registers(uint64_t *r, const gpu_block *block, uint32_t index)
{
    const kernel *k = block->l->k;
    uint64_t bit = UINT64_C(1) << index % WARP;
    const uint64_t masks[] = {bit, bit - 1, 2 * bit - 1, ~(2 * bit - 1), ~(bit - 1)};
    memcpy(r - k->constant_count, k->constants + MOST_CONSTANTS - k->constant_count,
           (size_t)k->constant_count * sizeof *r);
    memcpy(r + REG_LANEMASKS, masks, sizeof masks);
    r[REG_ZERO] = 0;
    r[REG_DYNAMIC_SHARED] = dynamic_shared_start(k);
    r[REG_LANEID] = index % WARP;
    r[REG_WARPID] = index / WARP;
    set_coordinates(r + REG_TID, block->l->block, index);
    set_coordinates(r + REG_CTAID, block->l->grid, block->index);
}

static void prepare_memory(gpu_block *block)
{
    const kernel *k = block->l->k;
    size_t threads = block->threads, registers = (size_t)k->register_count;
    allocation *shared = &block->shared;
    shared->bytes = block->l->dynamic_shared_bytes
                        ? dynamic_shared_start(k) + block->l->dynamic_shared_bytes
                        : k->shared_bytes;
    shared->contents = filled(shared->contents, shared->bytes + 16, JUNK);
    shared->history = filled(shared->history, (shared->bytes + 16) * HISTORY_BYTES_A_BYTE, 0);
    block->local = filled(block->local, threads * k->local_bytes, JUNK);
    block->lanes = remap(block->lanes, threads * sizeof *block->lanes);
    block->registers = remap(block->registers, threads * (registers + (size_t)k->constant_count) *
                                                   sizeof *block->registers);
    if (!counts_in_detail)
        return;
    block->runs = remap(block->runs, threads * (size_t)k->instruction_count * sizeof *block->runs);
    block->depths = filled(block->depths, threads * registers * sizeof *block->depths, 0);
}

void block_start(gpu_block *block, const launch *l, uint64_t index, uint64_t launch_time)
{
    static uint32_t blocks_started;
    const kernel *k = l->k;
    block->l = l;
    block->index = index;
    block->threads = block->alive = l->block[0] * l->block[1] * l->block[2];
    block->at_barrier = 0;
    memset(block->alive_in_warp, 0, sizeof block->alive_in_warp);
    memset(block->waiting_in_warp, 0, sizeof block->waiting_in_warp);
    prepare_memory(block);
    blocks_started++;
    uint64_t *r = block->registers;
    for (uint32_t i = 0; i < block->threads; i++, r += k->register_count) {
        r += k->constant_count;
        set_registers(r, block, i);
        gpu_lane *lane = &block->lanes[i];
        *lane = (gpu_lane){.at = k->code, .registers = r, .block = block, .index = i};
        memory_start_lane(&lane->memory, blocks_started, launch_time);
        block->alive_in_warp[i / WARP] |= 1U << i % WARP;
        if (counts_in_detail)
            lane->tally =
                (lane_tally){.runs = block->runs + (size_t)i * (size_t)k->instruction_count,
                             .depths = block->depths + (size_t)i * (size_t)k->register_count,
                             .warp = (uint64_t)blocks_started * WARP + i / WARP,
                             .turn = (uint64_t)blocks_started << 32};
    }
}
