/* Runs a launch: two blocks at a time, in a seeded order, their lanes interleaved one by one. A
 * lane is now and then held back for long, which is what opens narrow windows. */
#include <inttypes.h>
#include <stdio.h>

#include "lane.h"

enum {
    RESIDENT_BLOCKS = 2,
    TURNS_BETWEEN_CHORES = 32,
    ODDS_AGAINST_A_HOLD = 24,
    LONGEST_HOLD_BITS = 13,
    LONGEST_GATHERING = 1 << 13,
    IDLE_TURNS_OF_BEING_STUCK = 1000 * 1000,
    IDLE_TURNS_OF_A_DEADLOCK = 20 * 1000 * 1000
};

struct machine {
    machine *next_spare;
    launch l;
    uint64_t block_count, blocks_started, first_block;
    gpu_block blocks[RESIDENT_BLOCKS];
    uint32_t alive;
    lane_list ready, held;
    uint64_t turn, start_time, progress, progress_turn;
};

static machine *spare_machines;

static void start_next_block(machine *m, gpu_block *block)
{
    block_start(block, &m->l, (m->first_block + m->blocks_started++) % m->block_count,
                m->start_time);
    for (uint32_t i = 0; i < block->threads; i++)
        m->ready.lanes[m->ready.count++] = &block->lanes[i];
    m->alive += block->threads;
}

static bool retire(machine *m, gpu_lane *lane)
{
    m->alive--;
    m->progress_turn = m->turn;
    if (!lane_leave(lane, &m->ready))
        return false;
    if (lane->block->alive == 0 && m->blocks_started < m->block_count)
        start_next_block(m, lane->block);
    return true;
}

static void hold(machine *m, gpu_lane *lane, uint64_t turns)
{
    lane->wakes_at = m->turn + turns;
    m->held.lanes[m->held.count++] = lane;
}

static bool take_turn(machine *m, gpu_lane *lane)
{
    if (lane->state == GATHERS)
        lane_finish_gathering(lane);
    stop_reason reason = lane_run(lane);
    if (reason == FAULTED || (reason == WAITING && !lane_arrive(lane, &m->ready)))
        return false;
    if (reason == RETURNED)
        return retire(m, lane);
    if (lane->state == GATHERS)
        hold(m, lane, is_calm ? UINT32_MAX : random_below(LONGEST_GATHERING));
    else if (reason == SLEPT ||
             (reason == ACCESSED && !is_calm && random_below(ODDS_AGAINST_A_HOLD) == 0))
        hold(m, lane, UINT64_C(1) << random_below(LONGEST_HOLD_BITS + 1));
    else if (reason == ACCESSED)
        m->ready.lanes[m->ready.count++] = lane;
    return true;
}

/* With nothing else to run, time skips to the first lane that wakes. */
static void wake_lanes(machine *m)
{
    gpu_lane **held = m->held.lanes;
    uint64_t soonest = UINT64_MAX;
    for (uint32_t i = 0; m->ready.count == 0 && i < m->held.count; i++)
        soonest = held[i]->wakes_at < soonest ? held[i]->wakes_at : soonest;
    uint64_t skipped = soonest != UINT64_MAX && soonest > m->turn ? soonest - m->turn : 0;
    for (uint32_t i = m->held.count; i-- > 0;) {
        if ((held[i]->wakes_at -= skipped) <= m->turn) {
            m->ready.lanes[m->ready.count++] = held[i];
            held[i] = held[--m->held.count];
        }
    }
}

static bool do_chores(machine *m)
{
    wake_lanes(m);
    if (m->progress != memory_changes()) {
        m->progress = memory_changes();
        m->progress_turn = m->turn;
    }
    if (m->ready.count == 0)
        return fault("deadlock: %u lanes wait for lanes that wait with another mask or operation",
                     m->alive);
    if (m->turn - m->progress_turn > IDLE_TURNS_OF_A_DEADLOCK)
        return fault("deadlock: %u lanes spin, and none changes memory; %" PRIu64 " of %" PRIu64
                     " blocks have started",
                     m->alive, m->blocks_started, m->block_count);
    return true;
}

/* Mostly one of the latest, whose registers the host still has cached. Even when it is calm, a lane
 * that spins must let the others run. */
static gpu_lane *take_ready_lane(machine *m)
{
    lane_list *ready = &m->ready;
    uint32_t among = is_calm && m->turn - m->progress_turn < IDLE_TURNS_OF_BEING_STUCK ? 1
                     : ready->count > 8 && random_below(8)                             ? 8
                                                           : ready->count;
    gpu_lane **place = &ready->lanes[ready->count - 1 - random_below(among)], *lane = *place;
    *place = ready->lanes[--ready->count];
    return lane;
}

launch_state launch_continue(machine *m, uint64_t turns)
{
    for (; m->alive > 0 && turns > 0; turns--) {
        if ((++m->turn % TURNS_BETWEEN_CHORES == 0 || m->ready.count == 0) && !do_chores(m))
            return FAILED;
        gpu_lane *lane = take_ready_lane(m);
        if (!take_turn(m, lane)) {
            fprintf(stderr, "gpusim: in %s, block %" PRIu64 ", thread %u, at PTX line %d\n",
                    m->l.k->name, lane->block->index, lane->index, lane->at[-1].line);
            return FAILED;
        }
    }
    return m->alive == 0                                            ? FINISHED
           : m->turn - m->progress_turn > IDLE_TURNS_OF_BEING_STUCK ? STUCK
                                                                    : RUNNING;
}

machine *launch_start(const launch *l)
{
    machine *m = spare_machines ? spare_machines : map_zeroed(sizeof *m);
    spare_machines = m->next_spare;
    m->l = *l;
    m->block_count = (uint64_t)l->grid[0] * l->grid[1] * l->grid[2];
    m->first_block = random_below(l->grid[0]);
    m->start_time = memory_now();
    m->blocks_started = m->turn = m->progress = m->progress_turn = 0;
    m->alive = m->ready.count = m->held.count = 0;
    counters_begin_launch();
    for (uint32_t i = 0; i < RESIDENT_BLOCKS && i < m->block_count; i++)
        start_next_block(m, &m->blocks[i]);
    return m;
}

void launch_end(machine *m)
{
    counters_end_launch(m->l.k->name);
    m->next_spare = spare_machines;
    spare_machines = m;
}
