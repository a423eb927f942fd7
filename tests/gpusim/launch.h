/* A launch, run a slice at a time so that several can overlap. */
#ifndef GPUSIM_LAUNCH_H
#define GPUSIM_LAUNCH_H

#include "ptx.h"

typedef struct launch {
    const kernel *k;
    uint32_t grid[3], block[3];
    uint32_t dynamic_shared_bytes;
    char parameters[4096];
} launch;

typedef struct machine machine;
typedef enum launch_state { RUNNING, STUCK, FINISHED, FAILED } launch_state;

machine *launch_start(const launch *l);
/* STUCK: it has spun for long while nothing changed memory, and fails if that goes on. */
launch_state launch_continue(machine *m, uint64_t turns);
void launch_end(machine *m);

#endif
