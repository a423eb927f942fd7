/* Opening and closing a table. */
#ifndef WARPSPEED_OPEN_H
#define WARPSPEED_OPEN_H

#include "types.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Where a table lives, and where its operations run. */
typedef enum ws_backend {
    WS_BACKEND_AUTO = 0, /* a GPU if one works, else the CPU; ws_get_info() says which and why */
    WS_BACKEND_CPU = 1,
    WS_BACKEND_CUDA = 2 /* fails, rather than fall back to the CPU */
} ws_backend;

#define WS_DEFAULT_CAPACITY (UINT64_C(1) << 20)
#define WS_MAX_CAPACITY (UINT64_C(1) << 44)
#define WS_MAX_THREADS 1024

/* A field that is left at 0 takes its value from the design's registry entry, or else has the
 * default that is given here. */
typedef struct ws_config {
    uint32_t size;
    uint32_t flags; /* any of enum ws_flag */
    /* How many keys must fit. The default is WS_DEFAULT_CAPACITY. */
    uint64_t capacity;
    /* The table has capacity / load_factor slots. It must be in (0, 1], and anything over 0.95 is
     * taken as 0.95. The default is 0.85. */
    double load_factor;
    /* The hash function's seed. By default each table gets a random one. A table whose keys crowd
     * its buckets takes another when it is rebuilt, which ws_get_info() then reports. */
    uint64_t seed;
    ws_backend backend;
    int32_t device; /* the CUDA device's number */
    /* The most threads that one batch on the CPU may use. The default is ws_cpu_count(). */
    uint32_t threads;
    uint32_t reserved;
    /* The most keys that the table may grow to hold, after which new keys get WS_ERR_FULL. By
     * default there is no limit. */
    uint64_t max_capacity;
} ws_config;
#define WS_CONFIG_INIT WS_SIZED_INIT(ws_config)

/* Opens an empty table of a design in the registry, or returns NULL. A NULL `design` means the
 * registry's default, and a NULL `config` means all the defaults. */
WS_API ws_table *ws_open(const char *design, const ws_config *config);

/* As ws_open(), but loads the plugin file at `path`, and ignores the registry. */
WS_API ws_table *ws_open_file(const char *path, const ws_config *config);

/* What a table is for, when its user has named no design. */
typedef enum ws_use {
    WS_USE_ANY = 0,
    WS_USE_FILL = 1, /* it will be opened with WS_FLAG_INSERT_ONLY and WS_FLAG_BULK */
    WS_USE_SET = 2   /* so will this one, and all its values will be 0 */
} ws_use;

#define WS_NAME_BYTES 64 /* enough for any design's name */

/* Puts in `name`, which has `room` bytes, the design that the registry prefers for that use. For
 * WS_USE_ANY that is what a NULL name opens. */
WS_API ws_status ws_default_design(ws_use use, char *name, size_t room);

/* For libraries built on this one: tells what ws_open() would pass to ws_open_file(). `*resolved`,
 * which you must first initialise with WS_CONFIG_INIT, gets `config` with the registry entry's
 * values in the fields that were 0. `path` gets the plugin's file, and has `room` bytes. */
WS_API ws_status ws_resolve_design(const char *design, const ws_config *config, ws_config *resolved,
                                   char *path, size_t room);

/* Frees the table and the kernels that were linked to it. No other call may be using the table.
 * NULL is ignored. */
WS_API void ws_close(ws_table *table);

#ifdef __cplusplus
}
#endif
#endif
