/* An open table: a plugin, a back end, and the memory that they share. Only this folder looks
 * inside; the rest of the library has internal.h. */
#ifndef WS_LOADER_TABLE_TABLE_H
#define WS_LOADER_TABLE_TABLE_H

#include "loader/error.h"
#include "loader/registry/library.h"
#include "loader/system/cancellation.h"
#include "loader/table/gate.h"
#include "loader/table/internal.h"

/* The plugin's block of memory, with the ledger after it. */
typedef struct table_storage {
    ws_view view;
    ws_plan plan;
    uint64_t capacity, bytes;
    uint64_t seed;    /* as in ws_config, where the view has it mixed */
    uint64_t edition; /* 1 for a table's first storage, and one more after each rebuild */
} table_storage;

/* One storage and its readers: see generations.h. */
typedef struct generation {
    table_storage storage;
    struct generation *next;
    uint64_t state;
    stripes readers;
} generation;

struct ws_table {
    const ws_view *direct_view;  /* for single calls; NULL on CUDA, and if the table grows */
    const ws_view *writers_view; /* the same, but NULL until the first single write: see forked.h */
    generation *current, *generations;
    const table_backend *backend;
    plugin_library library;
    ws_config config; /* with the defaults filled in, and the capacity that it started at */
    attachment attached;
    char *fallback;
    bool has_lent_view;         /* so kernels may insert keys that the gate knows nothing of */
    bool is_torn, is_recounted; /* by a fork: see forked.h */
    bool is_reserved_in_steps;  /* the last ws_reserve() that rebuilt it took a small step */
    void *metadata;
    size_t metadata_bytes;
    uint64_t tears; /* how many forks have torn it */
    table_companion *companion;
    ws_table *previous_open, *next_open;
    writers_gate gate;
};

static inline bool grows(const ws_table *table)
{
    return table->config.flags & WS_FLAG_GROW;
}

static inline bool is_specialised(const ws_table *table)
{
    return table->library.vtable.capabilities & WS_IS_SPECIALISED;
}

/* The flags that a query of the library's own must take off its view if it overlaps writes. */
#define QUERIES_RUN_APART ((uint32_t)(WS_FLAG_PHASED | WS_FLAG_BULK))

/* For a caller that is inside the gate, has closed it, or has a table that does not grow. */
static inline table_storage *current_storage(const ws_table *table)
{
    return &__atomic_load_n(&table->current, __ATOMIC_RELAXED)->storage;
}

#endif
