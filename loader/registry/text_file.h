/* Small text files, however an editor saved them. */
#ifndef WS_LOADER_REGISTRY_TEXT_FILE_H
#define WS_LOADER_REGISTRY_TEXT_FILE_H

#include <warpspeed/warpspeed.h>

/* Reads UTF-8 or UTF-16, with or without a byte-order mark, into a string that the caller frees. */
ws_status read_text_file(const char *path, size_t most_bytes, char **text);

#endif
