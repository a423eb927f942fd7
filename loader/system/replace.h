/* Replaces a file all at once and durably, or not at all. */
#ifndef WS_LOADER_SYSTEM_REPLACE_H
#define WS_LOADER_SYSTEM_REPLACE_H

#include <limits.h>
#include <warpspeed/warpspeed.h>

typedef struct replacement {
    const char *path;
    char target[PATH_MAX]; /* the path with its links followed, cut in two at its last slash */
    const char *name;
    char temporary[64]; /* its name in the folder, or empty while it has none */
    int folder, fd;
    uint64_t length;
} replacement;

ws_status replacement_begin(replacement *file, const char *path);
ws_status replacement_append(replacement *file, const void *data, size_t bytes);
ws_status replacement_write_at(replacement *file, uint64_t offset, const void *data, size_t bytes);

/* Puts the new file in place if `status` is WS_OK, and else discards it. */
ws_status replacement_end(replacement *file, ws_status status);

#endif
