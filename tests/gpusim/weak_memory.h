/* Memory as one lane sees it.
 *
 * Every access gets a time. A lane's horizon is the time up to which it is sure to see everything;
 * an acquire, a fence or a warp barrier advances it. A plain load of something written past the
 * horizon may give what was there before. A store waits in the lane's buffer, and leaves it
 * late and in any order, unless a release, a fence or a barrier empties the buffer first.
 *
 * One number orders more than PTX does, so this never shows what a GPU could not, but it does not
 * show everything that one could. */
#ifndef GPUSIM_WEAK_MEMORY_H
#define GPUSIM_WEAK_MEMORY_H

#include "allocations.h"
#include "ptx.h"

enum { STORE_BUFFER = 4 };

typedef struct memory_access {
    allocation *in;
    uint64_t offset;
    uint32_t bytes;
    uint64_t data[2];
} memory_access;

typedef struct lane_memory {
    uint64_t thread, horizon, last_access;
    uint32_t buffered;
    memory_access buffer[STORE_BUFFER];
} lane_memory;

uint64_t memory_now(void);
/* How many writes have changed memory; a launch that adds none for long is stuck. */
uint64_t memory_changes(void);

/* All of these return false after a fault. */
bool memory_locate(uint64_t address, uint32_t bytes, memory_access *access);
bool memory_load(lane_memory *lane, memory_access *access, unsigned order);
bool memory_store(lane_memory *lane, const memory_access *access, unsigned order);
/* Leaves the old value in the access. */
bool memory_atomic(lane_memory *lane, memory_access *access, const instruction *in, uint64_t b,
                   uint64_t c);
bool memory_drain_one(lane_memory *lane);
bool memory_drain(lane_memory *lane);

#endif
