/* The library's version, and structs from callers built against another. */
#ifndef WS_LOADER_SYSTEM_VERSION_H
#define WS_LOADER_SYSTEM_VERSION_H

#include <warpspeed/warpspeed.h>

/* Copies a caller's size-tagged struct into ours, zeroing what an older caller lacks. Refuses one
 * that is shorter than in version 1, or that sets a field we do not know. */
ws_status copy_sized(void *ours, size_t our_size, const void *theirs, size_t first_size,
                     const char *type);

#endif
