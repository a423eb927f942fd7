/* One GPU thread, and what it does with its warp and its block. */
#ifndef GPUSIM_LANE_H
#define GPUSIM_LANE_H

#include "counters.h"
#include "launch.h"
#include "weak_memory.h"

enum { WARP = 32, MOST_BLOCK_THREADS = 1024 };

typedef enum lane_state { RUNS, AT_WARP_MEETING, AT_BLOCK_BARRIER, GATHERS, HAS_ENDED } lane_state;

typedef struct gpu_lane {
    const instruction *at;
    uint64_t *registers;
    struct gpu_block *block;
    uint32_t index; /* in its block */
    lane_state state;
    uint32_t sync_mask; /* that it is waiting for */
    uint64_t wakes_at;
    lane_memory memory;
    lane_tally tally; /* unused if it has no runs */
} gpu_lane;

typedef struct gpu_block {
    const launch *l;
    gpu_lane *lanes;
    uint64_t index;
    uint32_t threads, alive, at_barrier;
    uint32_t alive_in_warp[MOST_BLOCK_THREADS / WARP], waiting_in_warp[MOST_BLOCK_THREADS / WARP];
    allocation shared;
    char *local;
    /* What its lanes' pointers lead into. */
    uint64_t *registers;
    instruction_runs *runs;
    uint32_t *depths;
} gpu_block;

/* Sets up all its lanes. It keeps its memory from any earlier block, so registers start as junk. */
void block_start(gpu_block *block, const launch *l, uint64_t index, uint64_t launch_time);

typedef enum stop_reason { ACCESSED, SLEPT, WAITING, RETURNED, FAULTED } stop_reason;

/* Runs up to and through its next access to memory that others share, or up to a meeting with
 * other lanes, or its end. */
stop_reason lane_run(gpu_lane *lane);

/* Carries out a load, a store or an atomic. False after a fault. */
bool lane_access(gpu_lane *lane, const instruction *in, bool *is_private);

typedef struct lane_list {
    gpu_lane *lanes[2 * MOST_BLOCK_THREADS];
    uint32_t count;
} lane_list;

/* These carry out any meeting that is complete now, and add the lanes that waited for it to
 * `ready`. False after a fault. */
bool lane_arrive(gpu_lane *lane, lane_list *ready);
bool lane_leave(gpu_lane *lane, lane_list *ready);

/* Ends the wait of a lane that gathers for `activemask`, and of those that came meanwhile. */
void lane_finish_gathering(gpu_lane *lane);

#endif
