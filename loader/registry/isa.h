/* Which of a plugin's CPU builds to run. */
#ifndef WS_LOADER_REGISTRY_ISA_H
#define WS_LOADER_REGISTRY_ISA_H

#include <warpspeed/plugin.h>

/* The best that this processor has, or the one that WARPSPEED_ISA forces. */
ws_status isa_choose(ws_isa *isa);
const char *isa_name(ws_isa isa);

#endif
