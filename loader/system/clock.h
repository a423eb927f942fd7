/* A cheap clock, for answers that are worth keeping for a second. */
#ifndef WS_LOADER_SYSTEM_CLOCK_H
#define WS_LOADER_SYSTEM_CLOCK_H

#include <time.h>

/* Never 0. */
static inline time_t current_second(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC_COARSE, &now);
    return now.tv_sec + 1;
}

#endif
