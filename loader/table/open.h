/* Opening and closing. */
#ifndef WS_LOADER_TABLE_OPEN_H
#define WS_LOADER_TABLE_OPEN_H

#include <warpspeed/warpspeed.h>

/* As ws_open(), with a capacity of at least `least_capacity`, and of that if nobody sets one. */
ws_table *table_open(const char *design, const ws_config *config, uint64_t least_capacity);

#endif
