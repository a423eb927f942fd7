/* What tests can ask of the simulator, beyond the driver's calls. They find `gpusim` by dlsym.
 * docs/simulator.md has its environment variables, and docs/gpu-costs.md defines the counts. */
#ifndef GPUSIM_H
#define GPUSIM_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* A request is one load, store or atomic of a warp: its lanes' nth runs of one instruction in one
 * turn. Those and warp instructions are what a warp would issue if it reconverged perfectly. */
typedef struct gpusim_counts {
    uint64_t launches, instructions, atomics;
    /* The rest are counted only after watch(). */
    uint64_t warp_instructions, requests;
    uint64_t sectors; /* of 32 bytes, distinct within each request */
    uint64_t lines;   /* of 128 bytes, distinct within each launch */
    uint64_t watched_sectors, watched_lines;
    uint64_t watched_atomics;
    uint64_t fences;
    uint64_t watched_copies; /* to or from watched memory, by the driver */
    /* These are summed over launches. */
    uint64_t moved; /* the 64-byte blocks of watched memory that one touches, and dirties */
    uint64_t chain; /* its longest run of requests to watched memory that wait for one another */
    uint64_t global_atomics; /* those of `atomics` that are not on shared memory; always counted */
} gpusim_counts;

typedef struct gpusim_state {
    uint64_t calls, synchronisations;
    uint64_t allocations; /* that took memory from the device or pinned it, and not from a pool */
    uint64_t pending;     /* operations that nothing has waited for yet */
    uint64_t contexts;    /* made so far */
    /* Modules, memory, streams and events not yet freed, and holds on a context beyond its first.
     */
    uint64_t resources;
    uint64_t device_waits; /* those of the synchronisations that were for the whole device */
    uint64_t module_loads, pinnings;
    uint64_t
        device_allocations;   /* asked of the driver, even those that a pool had the memory for */
    uint64_t idle_pool_bytes; /* that pools hold, and nobody is using */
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
    /* A lane begins a turn when it loads from here, as it does when its whole warp meets. */
    void (*watch_keys)(const void *start, size_t bytes);
    /* While it is calm, lanes run for as long as they can and see every write: nothing retries. */
    void (*calm)(bool is_calm);
    /* The calls in a CUfunction's PTX that its compiler did not inline. */
    uint32_t (*calls_in)(void *function);
} gpusim_controls;

#endif
