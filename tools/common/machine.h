/* What a run is made on. */
#ifndef WS_COMMON_MACHINE_H
#define WS_COMMON_MACHINE_H

#include <warpspeed/warpspeed.h>

void describe_machine(const ws_info *info, char *text, size_t room);

/* What the process can still take, within any limit of its control group. */
uint64_t available_memory(void);

/* The most that has been resident since the reset, which gives what is now, or 0 if it fails. */
uint64_t reset_peak_memory(void);
uint64_t peak_memory(void);

#endif
