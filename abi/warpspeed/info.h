/* Describing the library, the designs that it can open, and an open table. */
#ifndef WARPSPEED_INFO_H
#define WARPSPEED_INFO_H

#include "open.h"

#ifdef __cplusplus
extern "C" {
#endif

/* The version of the library that is running, as "MAJOR.MINOR.PATCH". */
WS_API const char *ws_version(void);

/* What a plugin can do. */
enum ws_capability {
    WS_CAN_CPU = 1,
    WS_CAN_CUDA = 2,
    WS_CAN_LINK = 4,           /* it has device entry points, for ws_link() */
    WS_CAN_STABLE = 8,         /* its keys never move */
    WS_CAN_TAGS = 16,          /* it filters slots by 16-bit tags */
    WS_CAN_OBSERVE = 32,       /* it is an instrumented build, for ws_observe() */
    WS_CAN_SIGNED_MERGES = 64, /* it has WS_MERGE_MIN_I64 to WS_MERGE_MAX_F64 */
    WS_CAN_FETCH = 128,        /* it has ws_fetch_upsert_batch() */
    /* Its device calls heed WS_FLAG_RELAXED, check their views and include the fetching upserts. */
    WS_CAN_RELAX = 256,
    /* It gives up erases and callbacks for speed, and has the ws_limits that it states. */
    WS_IS_SPECIALISED = 512
};

/* What a design asks of its callers. A general one needs no flags, and holds 64 bits of each. */
typedef struct ws_limits {
    uint32_t cpu_flags, cuda_flags; /* a table on that back end must be opened with these */
    /* Keys and values are unsigned numbers of so many bits. An upsert of a larger one gets
     * WS_ERR_INVALID, and a query finds no such key. Sums wrap at `value_bits`. A set has no bits
     * for a value, so its only one is 0. */
    uint32_t key_bits, value_bits;
} ws_limits;

/* Of a design in the registry. NULL means the registry's default. */
WS_API ws_status ws_get_limits(const char *design, ws_limits *limits);

/* A table's configuration and dimensions. The strings stay valid until the table is closed. */
typedef struct ws_info {
    uint32_t size;
    ws_backend backend;    /* never WS_BACKEND_AUTO */
    const char *design;    /* the plugin's own name */
    const char *file;      /* the plugin's file */
    const char *processor; /* the instruction set, or the GPU's name */
    const char *fallback;  /* why WS_BACKEND_AUTO took the CPU, or NULL */
    uint64_t capacity, slots, bytes, seed;
    uint64_t buckets; /* as ws_bucket_count() */
    double load_factor;
    uint32_t flags, capabilities, threads, bucket_slots, tile;
    int32_t device;
    uint64_t max_capacity; /* 0 if there is no limit */
    bool has_unused_gpu;   /* the table fell back though the machine has a GPU, so tell the user */
    ws_limits limits;
} ws_info;
#define WS_INFO_INIT WS_SIZED_INIT(ws_info)

/* Fills in `info`, which you must first initialise with WS_INFO_INIT. */
WS_API ws_status ws_get_info(ws_table *table, ws_info *info);

/* The key's home bucket, whose lock guards the key, and the number of home buckets. The first is
 * less than the second, except for the key 0, which has a bucket to itself. A test can use these to
 * choose keys that collide. */
WS_API uint64_t ws_primary_bucket(ws_table *table, uint64_t key);
WS_API uint64_t ws_bucket_count(ws_table *table);

/* An entry of the registry. */
typedef struct ws_design {
    uint32_t size;
    uint32_t capabilities;
    const char *name; /* NULL if this only reports a fault in a registry file, outside any entry */
    const char *file;
    const char *summary;
    const char *refusal; /* why the design cannot be opened, or NULL */
    uint32_t bucket_slots, tile;
    bool is_default;
    ws_limits limits;
} ws_design;

/* Calls `visit` for each entry of the registry, in order of name. It leaves out specialised
 * designs, so each one that opens takes every call. `design` is valid only until `visit` returns.
 */
WS_API ws_status ws_list_designs(void (*visit)(void *context, const ws_design *design),
                                 void *context);

/* As ws_list_designs(), with the specialised designs too. */
WS_API ws_status ws_list_all_designs(void (*visit)(void *context, const ws_design *design),
                                     void *context);

/* Makes the table call `observer` before each access to its memory, or stops that if `observer` is
 * NULL. The table must be on the CPU, its plugin must have WS_CAN_OBSERVE, and no other call may be
 * using it. */
WS_API ws_status ws_observe(ws_table *table, ws_observer_fn observer, void *context);

#ifdef __cplusplus
}
#endif
#endif
