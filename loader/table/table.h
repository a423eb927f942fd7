/* A table, and what a back end does for it. */
#ifndef WS_LOADER_TABLE_H
#define WS_LOADER_TABLE_H

#include "loader/error.h"
#include "loader/registry/library.h"

#define LEDGER_BYTES (sizeof(int64_t) * WS_LEDGER_STRIPES * WS_LEDGER_STRIDE)

/* The plugin's block of memory, with the ledger after it. */
typedef struct table_storage {
    ws_view view;
    ws_plan plan;
    uint64_t bytes;
} table_storage;

typedef struct table_backend {
    ws_backend id;
    ws_status (*attach)(ws_table *table); /* undone by detach, even if it failed */
    void (*detach)(ws_table *table);
    ws_status (*allocate)(ws_table *table, size_t bytes, ws_memory kind, void **zeroed);
    void (*release)(ws_table *table, void *memory, ws_memory kind);
    ws_status (*zero)(ws_table *table, void *memory, size_t bytes);
    ws_status (*copy)(ws_table *table, void *to, const void *from, size_t bytes);
    ws_status (*wait)(ws_table *table, void *stream);
    ws_status (*wait_for_all)(ws_table *table);
    ws_status (*time)(ws_table *table, void *stream, ws_status (*work)(void *), void *context,
                      double *seconds);
    /* Sets `*worst` to the lowest error of any key, unless it only enqueued the batch. */
    ws_status (*run)(ws_table *table, const ws_view *view, const ws_batch *batch, bool may_enqueue,
                     ws_status *worst);
    /* May lower `*end`, to what it can do at once. */
    ws_status (*export_range)(ws_table *table, uint64_t first, uint64_t *end, uint64_t *keys,
                              uint64_t *values, uint64_t *count);
} table_backend;

extern const table_backend cpu_backend, cuda_backend;

struct ws_table {
    table_storage storage;
    const table_backend *backend;
    plugin_library library;
    ws_config config; /* with the defaults filled in */
    struct cuda_table *cuda;
    char processor[128];
    char *fallback;
};

static inline bool is_on_cpu(const ws_table *table)
{
    return table->backend == &cpu_backend;
}

/* As ws_open(), with a capacity of at least `least_capacity`, and of that if nobody sets one. */
ws_table *table_open(const char *design, const ws_config *config, uint64_t least_capacity);

ws_status storage_create(ws_table *table, uint64_t capacity, table_storage *storage);
void storage_destroy(ws_table *table, table_storage *storage);

unsigned cpu_count(void);

#endif
