/* Memory as one lane sees it.
 *
 * A write takes effect at once, and recent ones are kept with what they replaced. A load of any
 * order may undo those that its lane does not know of, and a store may be lost behind one.
 *
 * A lane knows a write that it has seen, or that was published by its horizon. A release publishes
 * what its lane has seen, and stamps a write with the time. An acquire of that write moves the
 * horizon to the stamp. A barrier pools what its lanes know.
 *
 * One horizon orders more than PTX does. So this never shows what PTX forbids, but it does not show
 * all that it allows: see docs/simulator.md. */
#ifndef GPUSIM_WEAK_MEMORY_H
#define GPUSIM_WEAK_MEMORY_H

#include "ptx.h"

enum { MOST_SEEN = 16, PLACE_CLASSES = 13 };

typedef struct memory_access {
    allocation *in;
    uint64_t offset;
    uint32_t bytes;
    uint64_t data[2];
} memory_access;

typedef struct knowledge {
    uint64_t horizon;
    uint64_t ordered_until; /* no earlier access can race with the lane's next */
    uint64_t seen[MOST_SEEN];
    uint32_t seen_count;
} knowledge;

/* A time for the lanes of one block, and one for all lanes. */
typedef struct stamps {
    uint64_t block, device;
} stamps;

typedef struct lane_memory {
    uint32_t thread, block; /* unique among those that run */
    uint32_t staleness;     /* in eighths */
    knowledge knows;
    stamps fenced;     /* by its last release fences, for its later writes */
    stamps unacquired; /* from its reads, for its next acquire fence */
    /* A release also covers later writes to its place, and an acquire earlier reads of it. */
    uint64_t released_at[PLACE_CLASSES], read_at[PLACE_CLASSES];
} lane_memory;

uint64_t memory_now(void);
/* How many writes have changed memory; a launch that adds none for long is stuck. */
uint64_t memory_changes(void);

/* The lane knows what was published by `launch_time`. */
void memory_start_lane(lane_memory *lane, uint32_t block, uint64_t launch_time);
void memory_end_lane(lane_memory *lane);

/* These three return false after a fault. An atomic leaves the old value in the access. */
bool memory_load(lane_memory *lane, memory_access *access, const instruction *in);
bool memory_store(lane_memory *lane, const memory_access *access, const instruction *in);
bool memory_atomic(lane_memory *lane, memory_access *access, const instruction *in, uint64_t b,
                   uint64_t c);
void memory_fence(lane_memory *lane, const instruction *in);

/* A barrier adds each of its lanes to a pool, and then gives each the pool. */
knowledge memory_new_pool(void);
void memory_add_to_pool(knowledge *pool, const lane_memory *lane);

#endif
