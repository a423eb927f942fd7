/* How many threads a batch uses by default. */
#ifndef WS_LOADER_CPU_COUNT_H
#define WS_LOADER_CPU_COUNT_H

#include <warpspeed/warpspeed.h>

unsigned cpu_count(void);

#endif
