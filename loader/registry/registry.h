/* Reads what the plugin folders and their INI files offer. */
#ifndef WS_LOADER_REGISTRY_H
#define WS_LOADER_REGISTRY_H

#include "loader/registry/entries.h"

/* Free it even after a failure. A faulty file is no failure: it leaves refusals. */
ws_status registry_read(design_registry *registry);

typedef struct registry_choice {
    char name[REGISTRY_NAME_MAX + 1];
    char *file; /* for the caller to free */
    ws_config defaults;
} registry_choice;

/* As registry_find(), in a registry that is read again only when it may have changed. `use` is for
 * a NULL name. */
ws_status registry_choose(const char *name, ws_use use, registry_choice *choice);

#endif
