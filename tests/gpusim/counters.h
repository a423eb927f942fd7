/* Counts of what launches do. */
#ifndef GPUSIM_COUNTERS_H
#define GPUSIM_COUNTERS_H

#include "gpusim.h"

extern gpusim_counts counts;
extern bool counts_in_detail;

void counters_watch(const void *start, size_t bytes);
gpusim_counts counters_take(void);

void counters_begin_launch(void);
void counters_end_launch(const char *kernel_name);

/* `request` stands for one warp's nth run of one instruction. */
void counters_add_access(uint64_t request, uint64_t address);

#endif
