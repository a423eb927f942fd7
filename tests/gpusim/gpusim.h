/* What tests can ask of the simulator, beyond the driver's calls. They find `gpusim` by dlsym.
 *
 * From the environment: GPUSIM_SEED; GPUSIM_COUNTS=1, which prints each launch's counts; and
 * GPUSIM_DEVICES, GPUSIM_DRIVER_VERSION, GPUSIM_ARCHITECTURE and GPUSIM_MEMORY (bytes). */
#ifndef GPUSIM_H
#define GPUSIM_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* A request is one load, store or atomic of a warp: its lanes' nth runs of one instruction. Those
 * and warp instructions are what a warp would issue if it reconverged perfectly. */
typedef struct gpusim_counts {
    uint64_t launches, instructions, atomics;
    /* These are counted only after watch(). */
    uint64_t warp_instructions, requests;
    uint64_t sectors; /* of 32 bytes, distinct within each request */
    uint64_t lines;   /* of 128 bytes, distinct within each launch */
    uint64_t watched_sectors, watched_lines;
} gpusim_counts;

typedef struct gpusim_state {
    uint64_t calls, synchronisations, allocations;
    uint64_t pending; /* operations that nothing has waited for yet */
    uint64_t
        resources; /* contexts retained, and modules, memory, streams and events not yet freed */
} gpusim_state;

typedef struct gpusim_controls {
    void (*seed)(uint64_t seed);
    void (*watch)(const void *start, size_t bytes);
    gpusim_counts (*take_counts)(void); /* since the last time */
    gpusim_state (*state)(void);
    /* Fails the nth call from now, counting from 1, that is not one that frees or pops; 0 for none.
     * Returns whether the last such order was carried out. */
    bool (*fail_call)(uint64_t nth);
    const char *(*last_fault)(void);
} gpusim_controls;

#endif
