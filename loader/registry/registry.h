/* Reads what the plugin folders and their INI files offer, afresh each time. */
#ifndef WS_LOADER_REGISTRY_H
#define WS_LOADER_REGISTRY_H

#include "loader/registry/entries.h"

/* Free it even after a failure. A faulty file is no failure: it leaves refusals. */
ws_status registry_read(design_registry *registry);

#endif
