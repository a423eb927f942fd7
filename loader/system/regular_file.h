/* Opening and reading a file that a user named. */
#ifndef WS_LOADER_SYSTEM_REGULAR_FILE_H
#define WS_LOADER_SYSTEM_REGULAR_FILE_H

#include <warpspeed/warpspeed.h>

/* Opens a regular file to read, never waiting on a pipe. Fails with `status`. */
ws_status open_regular_file(const char *path, ws_status status, int *fd, uint64_t *bytes);

/* Reads all the bytes from `*offset` on, and moves that past them. If the file ends first, the
 * error says that the `kind` of file is cut off. */
ws_status read_file_at(int fd, const char *path, const char *kind, uint64_t *offset, void *data,
                       size_t bytes);

#endif
