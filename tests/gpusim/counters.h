/* Counts of what launches do. */
#ifndef GPUSIM_COUNTERS_H
#define GPUSIM_COUNTERS_H

#include "gpusim.h"
#include "ptx.h"

extern gpusim_counts counts;
extern bool counts_in_detail;

void counters_watch(const void *start, size_t bytes);
void counters_watch_keys(const void *start, size_t bytes);
gpusim_counts counters_take(void);
void counters_copy(uint64_t to, uint64_t from);

void counters_begin_launch(void);
void counters_end_launch(const char *kernel_name);

typedef struct instruction_runs {
    uint64_t turn;
    uint32_t count;
} instruction_runs;

/* What is kept for a lane when counting in detail. A depth is the length of the longest chain of
 * requests that something waits for. */
typedef struct lane_tally {
    instruction_runs *runs; /* of each instruction */
    uint32_t *depths;       /* of each register */
    uint64_t warp;          /* a number of its warp's own */
    uint64_t request;       /* stands for the warp's run of the current instruction */
    uint64_t turn;          /* above any that `runs` has from an earlier block */
    uint32_t waited;        /* the depth of all that it does from now on */
    uint32_t issued;        /* of its deepest request */
} lane_tally;

/* Before each instruction, and then if it reaches global memory. */
void tally_instruction(lane_tally *tally, const instruction *in, int32_t index, bool is_skipped);
void tally_access(lane_tally *tally, const instruction *in, uint64_t address);

/* Lanes that meet wait for one another: each is added to a zeroed meeting, and then leaves it. */
typedef struct meeting_tally {
    uint32_t waited, issued;
    uint64_t turn;
} meeting_tally;

void tally_arrival(meeting_tally *meeting, const lane_tally *tally, const instruction *in);
void tally_departure(const meeting_tally *meeting, lane_tally *tally, const instruction *in,
                     bool is_whole_warp);

#endif
