/* One loaded plugin. */
#ifndef WS_LOADER_REGISTRY_LIBRARY_H
#define WS_LOADER_REGISTRY_LIBRARY_H

#include <warpspeed/plugin.h>

#include "loader/registry/plugin_file.h"

typedef struct plugin_library {
    plugin_file *loaded; /* NULL if it is part of the program */
    const char *file;
    ws_plugin vtable; /* our copy: slots that the plugin predates are zero, but for `limits` */
    ws_host_entries host;
} plugin_library;

typedef enum library_use { TO_DESCRIBE, TO_RUN } library_use;

/* Loads and checks the plugin, and picks its host entry points for this processor. */
ws_status library_open(const char *path, library_use use, plugin_library *library);
/* The same, for a plugin that is part of the program. */
ws_status library_adopt(const ws_plugin *plugin, plugin_library *library);
void library_close(plugin_library *library);

#endif
