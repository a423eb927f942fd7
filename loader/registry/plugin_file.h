/* Loading a plugin's file, and keeping it loaded for the next table. The caller is UNFORKABLE. */
#ifndef WS_LOADER_REGISTRY_PLUGIN_FILE_H
#define WS_LOADER_REGISTRY_PLUGIN_FILE_H

#include <warpspeed/warpspeed.h>

#include "loader/system/file_stamp.h"

typedef struct plugin_file {
    void *handle;
    char *file; /* absolute */
    struct plugin_file *next;
    file_stamp stamp;
    void *anchor; /* see mapping.h; NULL unless it is kept */
    unsigned users;
    char path[];
} plugin_file;

ws_status plugin_file_take(const char *path, bool may_keep, plugin_file **taken);
void plugin_file_give_back(plugin_file *taken);

#endif
