/* The designs on offer, once the registry has been read. */
#ifndef WS_LOADER_REGISTRY_ENTRIES_H
#define WS_LOADER_REGISTRY_ENTRIES_H

#include <warpspeed/warpspeed.h>

#include "loader/system/file_stamp.h"

enum { REGISTRY_NAME_MAX = 48, USE_COUNT = WS_USE_SET + 1 };

typedef struct registry_entry {
    struct registry_entry *next;
    char name[REGISTRY_NAME_MAX + 1]; /* in lower case; empty for a fault that is no entry's */
    char *file;
    char *refusal;
    ws_config defaults;
    unsigned source; /* which INI file it is from, counting from 1 */
} registry_entry;

/* A folder or INI file that it was read from. */
typedef struct registry_source {
    struct registry_source *next;
    file_stamp stamp;
    char path[];
} registry_source;

typedef struct design_registry {
    registry_entry *entries; /* by name; of equal names, the first found comes first and wins */
    char defaults[USE_COUNT][REGISTRY_NAME_MAX + 1]; /* for each ws_use; empty if not set */
    char *default_refusal; /* a fault in the section that would have set the default */
    char *folders;         /* that were searched, for messages */
    unsigned files_read;
    registry_source *sources;
    bool is_doubtful; /* a source could not be read, which may be different next time */
} design_registry;

bool registry_name_is_valid(const char *name);

/* NULL, with the error set, when out of memory. */
registry_entry *registry_add(design_registry *registry, const char *name);

/* The name that is set for that use, or else for the nearest wider one; NULL for the plain default.
 */
const char *registry_preferred(const design_registry *registry, ws_use use);

/* The usable entry called `name`, or the default for NULL; else NULL, with the error set. */
const registry_entry *registry_find(const design_registry *registry, const char *name);

void registry_free(design_registry *registry);

#endif
