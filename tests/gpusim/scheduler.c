/* Runs a launch: a few blocks at a time, in a seeded order, their lanes interleaved one by one. A
 * lane is now and then held back for long, which is what opens narrow windows. */
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "counters.h"
#include "lane.h"

enum {
    RESIDENT_BLOCKS = 2,
    MOST_LANES = RESIDENT_BLOCKS * 1024,
    TURNS_BETWEEN_CHORES = 32,
    ODDS_AGAINST_A_HOLD = 24,
    LONGEST_HOLD_BITS = 13,
    IDLE_TURNS_OF_A_DEADLOCK = 20 * 1000 * 1000
};

typedef struct resident_block {
    gpu_warp *warps;
    uint64_t *registers;
    uint32_t *runs;
    uint32_t alive;
} resident_block;

typedef struct machine {
    const launch *l;
    uint32_t warps_a_block, blocks_started, first_block, alive;
    resident_block blocks[RESIDENT_BLOCKS];
    gpu_lane *ready[MOST_LANES], *held[MOST_LANES];
    uint32_t ready_count, held_count;
    uint64_t turn, start_time, progress, progress_turn;
} machine;

static size_t registers_a_lane(const kernel *k)
{
    return (size_t)k->constant_count + (size_t)k->register_count;
}

static void start_block(machine *m, resident_block *block)
{
    const kernel *k = m->l->k;
    uint32_t index = (m->first_block + m->blocks_started++) % m->l->blocks;
    memset(block->warps, 0, m->warps_a_block * sizeof *block->warps);
    for (uint32_t tid = 0; tid < m->l->block_threads; tid++) {
        gpu_warp *warp = &block->warps[tid / WARP];
        gpu_lane *lane = &warp->lanes[tid % WARP];
        uint64_t *r = block->registers + tid * registers_a_lane(k) + k->constant_count;
        memcpy(r - k->constant_count, k->constants + MOST_CONSTANTS - k->constant_count,
               (size_t)k->constant_count * sizeof *r);
        r[REG_ZERO] = 0;
        r[REG_TID] = tid;
        r[REG_NTID] = m->l->block_threads;
        r[REG_CTAID] = index;
        r[REG_NCTAID] = m->l->blocks;
        r[REG_LANEID] = tid % WARP;
        *lane = (gpu_lane){.at = k->code, .registers = r, .warp = warp, .bit = 1U << tid % WARP};
        lane->runs = block->runs ? block->runs + (size_t)tid * (size_t)k->instruction_count : NULL;
        lane->memory.thread = (uint64_t)index * m->l->block_threads + tid;
        lane->memory.horizon = m->start_time;
        warp->alive |= lane->bit;
        m->ready[m->ready_count++] = lane;
    }
    block->alive = m->l->block_threads;
    m->alive += block->alive;
}

static void count_warp_instructions(const machine *m, gpu_warp *warp)
{
    for (int32_t pc = 0; pc < m->l->k->instruction_count; pc++) {
        uint32_t most = 0;
        for (gpu_lane *lane = warp->lanes; lane < warp->lanes + WARP && lane->runs; lane++) {
            most = lane->runs[pc] > most ? lane->runs[pc] : most;
            lane->runs[pc] = 0;
        }
        counts.warp_instructions += most;
    }
}

static bool release_with(machine *m, gpu_lane *lane)
{
    uint32_t released;
    if (!warp_try_release(lane, &released))
        return false;
    for (; released; released &= released - 1)
        m->ready[m->ready_count++] = &lane->warp->lanes[__builtin_ctz(released)];
    return true;
}

static bool retire(machine *m, gpu_lane *lane)
{
    gpu_warp *warp = lane->warp;
    warp->alive &= ~lane->bit;
    m->alive--;
    m->progress_turn = m->turn;
    for (int i = 0; i < WARP && warp->waiting; i++)
        if ((warp->waiting >> i & 1) && !release_with(m, &warp->lanes[i]))
            return false;
    if (!warp->alive && counts_in_detail)
        count_warp_instructions(m, warp);
    for (resident_block *block = m->blocks; block < m->blocks + RESIDENT_BLOCKS; block++) {
        bool is_its_block =
            (uintptr_t)warp - (uintptr_t)block->warps < m->warps_a_block * sizeof *warp;
        if (is_its_block && --block->alive == 0 && m->blocks_started < m->l->blocks)
            start_block(m, block);
    }
    return true;
}

static void hold(machine *m, gpu_lane *lane, uint32_t longest_bits)
{
    lane->wakes_at = m->turn + (UINT64_C(1) << random_below(longest_bits + 1));
    m->held[m->held_count++] = lane;
}

static bool take_turn(machine *m, gpu_lane *lane)
{
    if (lane->memory.buffered && random_below(4) == 0 && !memory_drain_one(&lane->memory))
        return false;
    /* A lane that has returned stays until its stores have left, one at a turn. */
    bool has_returned = lane->wakes_at == UINT64_MAX;
    stop_reason reason = has_returned ? RETURNED : lane_run(lane, m->l);
    if (reason == FAULTED)
        return false;
    if (reason == WAITING) {
        lane->warp->waiting |= lane->bit;
        return release_with(m, lane);
    }
    if (reason == RETURNED && !lane->memory.buffered)
        return retire(m, lane);
    if (reason == RETURNED)
        lane->wakes_at = UINT64_MAX;
    if (reason == SLEPT || (reason == ACCESSED && random_below(ODDS_AGAINST_A_HOLD) == 0))
        hold(m, lane, LONGEST_HOLD_BITS);
    else
        m->ready[m->ready_count++] = lane;
    return true;
}

/* With nothing else to run, time skips to the first lane that wakes. */
static void wake_lanes(machine *m)
{
    uint64_t soonest = UINT64_MAX;
    for (uint32_t i = 0; m->ready_count == 0 && i < m->held_count; i++)
        soonest = m->held[i]->wakes_at < soonest ? m->held[i]->wakes_at : soonest;
    uint64_t skipped = soonest != UINT64_MAX && soonest > m->turn ? soonest - m->turn : 0;
    for (uint32_t i = m->held_count; i-- > 0;) {
        if ((m->held[i]->wakes_at -= skipped) <= m->turn) {
            m->ready[m->ready_count++] = m->held[i];
            m->held[i] = m->held[--m->held_count];
        }
    }
}

/* Even a lane that is waiting shows its stores in the end. */
static bool drain_a_lane(machine *m)
{
    const resident_block *block = &m->blocks[random_below(RESIDENT_BLOCKS)];
    uint32_t tid = random_below(m->l->block_threads);
    return !block->alive || memory_drain_one(&block->warps[tid / WARP].lanes[tid % WARP].memory);
}

static bool do_chores(machine *m)
{
    wake_lanes(m);
    if (m->progress != memory_changes()) {
        m->progress = memory_changes();
        m->progress_turn = m->turn;
    }
    if (m->ready_count == 0)
        return fault("deadlock: %u lanes wait for lanes that wait with another mask or operation",
                     m->alive);
    if (m->turn - m->progress_turn > IDLE_TURNS_OF_A_DEADLOCK)
        return fault(
            "deadlock: %u lanes spin, and none changes memory; %u of %u blocks have started",
            m->alive, m->blocks_started, m->l->blocks);
    return drain_a_lane(m);
}

static bool run_to_the_end(machine *m)
{
    while (m->alive > 0) {
        if ((++m->turn % TURNS_BETWEEN_CHORES == 0 || m->ready_count == 0) && !do_chores(m))
            return false;
        /* Mostly one of the latest, whose registers the host still has cached. */
        uint32_t among = m->ready_count > 8 && random_below(8) ? 8 : m->ready_count;
        gpu_lane **place = &m->ready[m->ready_count - 1 - random_below(among)], *lane = *place;
        *place = m->ready[--m->ready_count];
        if (!take_turn(m, lane)) {
            fprintf(stderr, "gpusim: in %s, thread %" PRIu64 ", near PTX line %d\n", m->l->k->name,
                    lane->memory.thread, lane->at->line);
            return false;
        }
    }
    return true;
}

bool launch_run(const launch *l)
{
    /* Kept between launches, so registers start as junk. */
    static machine *m;
    static resident_block kept[RESIDENT_BLOCKS];
    m = remap(m, sizeof *m);
    m->l = l;
    m->warps_a_block = (l->block_threads + WARP - 1) / WARP;
    m->first_block = random_below(l->blocks);
    m->start_time = memory_now();
    m->blocks_started = m->alive = m->ready_count = m->held_count = 0;
    m->turn = m->progress = m->progress_turn = 0;
    memset(m->blocks, 0, sizeof m->blocks);
    counters_begin_launch();
    for (uint32_t i = 0; i < RESIDENT_BLOCKS && i < l->blocks; i++) {
        kept[i].warps = remap(kept[i].warps, m->warps_a_block * sizeof(gpu_warp));
        kept[i].registers =
            remap(kept[i].registers, l->block_threads * registers_a_lane(l->k) * sizeof(uint64_t));
        if (counts_in_detail)
            kept[i].runs =
                remap(kept[i].runs, (size_t)l->block_threads * (size_t)l->k->instruction_count *
                                        sizeof(uint32_t));
        m->blocks[i] = kept[i];
        start_block(m, &m->blocks[i]);
    }
    bool finished = run_to_the_end(m);
    counters_end_launch(l->k->name);
    m->l = NULL;
    return finished;
}
