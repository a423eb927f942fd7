/* ws_set_interrupt() */
#ifndef WS_LOADER_SYSTEM_INTERRUPT_H
#define WS_LOADER_SYSTEM_INTERRUPT_H

#include <warpspeed/warpspeed.h>

/* For a long call, at a point where it can fail. */
ws_status check_interrupt(void);

#endif
