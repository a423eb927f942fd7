/* Opening a file that a user named. */
#ifndef WS_LOADER_SYSTEM_REGULAR_FILE_H
#define WS_LOADER_SYSTEM_REGULAR_FILE_H

#include <warpspeed/warpspeed.h>

/* Opens a regular file to read, never waiting on a pipe. Fails with `status`. */
ws_status open_regular_file(const char *path, ws_status status, int *fd, uint64_t *bytes);

#endif
