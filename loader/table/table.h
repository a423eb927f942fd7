/* An open table: a plugin, a back end, and the memory that they share. */
#ifndef WS_LOADER_TABLE_TABLE_H
#define WS_LOADER_TABLE_TABLE_H

#include "loader/backend.h"
#include "loader/error.h"
#include "loader/registry/library.h"

/* The plugin's block of memory, with the ledger after it. */
typedef struct table_storage {
    ws_view view;
    ws_plan plan;
    uint64_t bytes;
} table_storage;

struct ws_table {
    table_storage storage;
    const table_backend *backend;
    plugin_library library;
    ws_config config; /* with the defaults filled in */
    attachment attached;
    char *fallback;
};

static inline bool is_on_cpu(const ws_table *table)
{
    return table->backend == &cpu_backend;
}

#endif
