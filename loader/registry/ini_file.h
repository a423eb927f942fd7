/* One INI file of the registry. */
#ifndef WS_LOADER_REGISTRY_INI_FILE_H
#define WS_LOADER_REGISTRY_INI_FILE_H

#include "loader/registry/entries.h"

/* Adds the file's entries and faults. Fails only when out of memory. */
ws_status registry_read_ini(design_registry *registry, const char *folder, const char *path);

#endif
