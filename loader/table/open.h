/* Opening and closing. */
#ifndef WS_LOADER_TABLE_OPEN_H
#define WS_LOADER_TABLE_OPEN_H

#include <warpspeed/warpspeed.h>

/* As ws_open(), with a capacity of at least `least_capacity`, and of that if nobody sets one. */
ws_table *table_open(const char *design, const ws_config *config, uint64_t least_capacity);

/* As ws_open(), with WS_FLAG_GROW and `flags` too, and `capacity` if the config has none. */
ws_table *table_open_growing(const char *design, const ws_config *config, uint64_t capacity,
                             uint32_t flags);

#endif
