/* One GPU thread, and what it does with its warp. */
#ifndef GPUSIM_LANE_H
#define GPUSIM_LANE_H

#include "weak_memory.h"

enum { WARP = 32 };

typedef struct launch {
    const kernel *k;
    uint32_t blocks, block_threads;
    char parameters[4096];
} launch;

typedef struct gpu_lane {
    const instruction *at;
    uint64_t *registers;
    uint32_t *runs; /* of each instruction, when counting in detail */
    struct gpu_warp *warp;
    uint32_t bit;       /* in its warp's masks */
    uint32_t sync_mask; /* that it is waiting for */
    uint64_t wakes_at;
    lane_memory memory;
} gpu_lane;

typedef struct gpu_warp {
    gpu_lane lanes[WARP];
    uint32_t alive, waiting;
} gpu_warp;

typedef enum stop_reason { ACCESSED, SLEPT, WAITING, RETURNED, FAULTED } stop_reason;

/* Runs up to and through its next access to memory, or up to a warp operation or its end. */
stop_reason lane_run(gpu_lane *lane, const launch *l);

/* If every live lane that `lane` waits for has arrived, carries out their operation and sets
 * `*released` to them. False after a fault. */
bool warp_try_release(gpu_lane *lane, uint32_t *released);

/* False after a fault. */
bool launch_run(const launch *l);

#endif
