/* WarpSpeed: concurrent hash tables from uint64_t to uint64_t, on the CPU or a CUDA device.
 *
 * Keyed calls (upsert, query, erase, and their batches) may run at once from any threads and are
 * linearizable. Every key and value is legal. Nothing here prints, exits or aborts: a failure is a
 * negative status or NULL, and ws_last_error() names the cause. No call is a cancellation point,
 * and any thread may exit or fork at any moment.
 *
 * Structs that begin with `size` only ever grow. Start each from its WS_*_INIT. */
#ifndef WARPSPEED_WARPSPEED_H
#define WARPSPEED_WARPSPEED_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define WS_VERSION_MAJOR 1
#define WS_VERSION_MINOR 0
#define WS_VERSION_PATCH 0

#define WS_API __attribute__((visibility("default")))

#ifdef __cplusplus
#define WS_SIZED_INIT(type)                                                                        \
    ([] {                                                                                          \
        type sized{};                                                                              \
        sized.size = sizeof sized;                                                                 \
        return sized;                                                                              \
    }())
extern "C" {
#else
#define WS_SIZED_INIT(type)                                                                        \
    {                                                                                              \
        .size = sizeof(type)                                                                       \
    }
#endif

typedef struct ws_table ws_table;

typedef enum ws_status {
    WS_OK = 0,               /* of a key: it was there */
    WS_INSERTED = 1,         /* the key was absent and is now there */
    WS_NOT_FOUND = 2,        /* the key was absent and still is */
    WS_ERASED = 3,           /* the key was there and a callback erased it */
    WS_ERR_FULL = -1,        /* no room for a new key; nothing was lost */
    WS_ERR_INVALID = -2,     /* a bad argument */
    WS_ERR_MEMORY = -3,      /* out of host or device memory */
    WS_ERR_UNSUPPORTED = -4, /* not on this table, design or back end */
    WS_ERR_PLUGIN = -5,      /* no such design, or its plugin or registry entry is unusable */
    WS_ERR_DEVICE = -6,      /* the CUDA driver or linker failed */
    WS_ERR_IO = -7,          /* a file could not be read or written */
    WS_ERR_FORMAT = -8,      /* a file is no snapshot, or is cut off, corrupt or too new */
    WS_ERR_INTERRUPTED = -9  /* see ws_set_interrupt() */
} ws_status;

/* This thread's latest failure. The text lasts until the thread's next one. */
WS_API const char *ws_last_error(void);
WS_API ws_status ws_last_status(void);

/* For libraries built on this one: records a failure of theirs, and returns `status`. */
WS_API ws_status ws_set_error(ws_status status, const char *message);

/* Has this thread's long calls ask `should_stop` between their steps, and fail with
 * WS_ERR_INTERRUPTED if it says so: numbering, grouping, indexes, saving and loading, but not
 * batches. It must not use the table that the call is on. NULL stops the asking. */
WS_API void ws_set_interrupt(bool (*should_stop)(void *context), void *context);

/* The library's version, as "1.0.0". */
WS_API const char *ws_version(void);

/* ---- Opening ---- */

typedef enum ws_backend {
    WS_BACKEND_AUTO = 0, /* a GPU if one works, else the CPU; ws_get_info() says which and why */
    WS_BACKEND_CPU = 1,
    WS_BACKEND_CUDA = 2 /* never falls back */
} ws_backend;

enum ws_flag {
    /* You never erase, and never run a callback upsert on a key while a merge or a value pointer
     * changes it. A stable design then merges in place with no lock and hands out value pointers.
     * Erasing is refused. */
    WS_FLAG_INSERT_ONLY = 1,
    /* Queries never overlap writes, and no two overlapping writes have the same key (the operations
     * of one batch overlap). Queries then use cacheable loads, and writers take no lock except in
     * designs that move keys or nodes. */
    WS_FLAG_PHASED = 2,
    /* `capacity` is only where the table starts: it doubles when a new key needs it to, beside any
     * keyed calls. Queries never wait for that; writers help. A key that there is no memory for
     * gets WS_ERR_MEMORY, and nothing is lost. There are no value pointers. A CUDA table grows only
     * in host calls, any write of which may make its views stale. */
    WS_FLAG_GROW = 4,
    /* A CUDA table waits only for the work that you gave it, through ws_submit() and ws_launch(),
     * and never for the whole device or the default stream. So it does not stall other libraries,
     * or break their graph captures. Kernels that you launch yourself, and graphs, are yours to
     * wait for; so is whatever fills an array, unless it is on the stream that ws_submit() is
     * given. */
    WS_FLAG_OWN_WORK = 8
};

#define WS_DEFAULT_CAPACITY (UINT64_C(1) << 20)
#define WS_MAX_CAPACITY (UINT64_C(1) << 44)
#define WS_MAX_THREADS 1024

/* Zero means the registry entry's value, or else the default. */
typedef struct ws_config {
    uint32_t size;
    uint32_t flags;     /* of enum ws_flag */
    uint64_t capacity;  /* keys that must fit; 2^20 */
    double load_factor; /* slots = capacity / load_factor, in (0, 1]; 0.85; over 0.95 is 0.95 */
    uint64_t seed;      /* of the hash; random for each table */
    ws_backend backend;
    int32_t device;   /* CUDA device number */
    uint32_t threads; /* most threads in one CPU batch; the CPUs that the process may use */
    uint32_t reserved;
    uint64_t max_capacity; /* that it may grow to, after which new keys get WS_ERR_FULL; no limit */
} ws_config;
#define WS_CONFIG_INIT WS_SIZED_INIT(ws_config)

/* Opens an empty table of a design in the registry. A NULL name is the registry's default, and a
 * NULL config is all defaults. */
WS_API ws_table *ws_open(const char *design, const ws_config *config);

/* As ws_open(), from the plugin file at `path`, bypassing the registry. */
WS_API ws_table *ws_open_file(const char *path, const ws_config *config);

/* Frees the table and its linked kernels. Needs the table to itself. NULL is ignored. */
WS_API void ws_close(ws_table *table);

/* ---- One key ---- */

/* How an upsert combines its value with the one already there. An absent key takes it as is. */
typedef enum ws_merge {
    WS_MERGE_REPLACE = 0,
    WS_MERGE_KEEP = 1,
    WS_MERGE_ADD = 2, /* wraps */
    WS_MERGE_MIN = 3, /* unsigned */
    WS_MERGE_MAX = 4, /* unsigned */
    WS_MERGE_AND = 5,
    WS_MERGE_OR = 6,
    WS_MERGE_ADD_F64 = 7, /* both values are the bits of doubles */
    /* The rest need a plugin with WS_CAN_SIGNED_MERGES. */
    WS_MERGE_MIN_I64 = 8,
    WS_MERGE_MAX_I64 = 9,
    /* Of doubles. A NaN loses to every number, so a key has one only if all its values were. -0 is
     * less than +0. */
    WS_MERGE_MIN_F64 = 10,
    WS_MERGE_MAX_F64 = 11
} ws_merge;

/* Returns WS_INSERTED, WS_OK if it merged, or WS_ERR_FULL. A full table still merges. */
WS_API ws_status ws_upsert(ws_table *table, uint64_t key, uint64_t value, ws_merge merge);

/* Takes no lock. Returns WS_OK, or WS_NOT_FOUND with a value of 0. `value` may be NULL. */
WS_API ws_status ws_query(ws_table *table, uint64_t key, uint64_t *value);

/* Returns WS_OK, or WS_NOT_FOUND if the key was absent. */
WS_API ws_status ws_erase(ws_table *table, uint64_t key);

typedef enum ws_action { WS_ACTION_KEEP = 0, WS_ACTION_STORE = 1, WS_ACTION_ERASE = 2 } ws_action;

/* `*value` is the key's value, or 0 if it is not `found`; WS_ACTION_STORE stores what is left
 * there. It holds a lock that other keys share: it may query the table, but not write to it. If it
 * throws, or its thread ends, the key is left as it was. */
typedef ws_action (*ws_update_fn)(void *context, uint64_t key, uint64_t *value, bool found);

/* Runs `update` once, under the key's lock. Returns WS_OK, WS_INSERTED, WS_NOT_FOUND, WS_ERASED,
 * or WS_ERR_FULL if it asked to store and there is no room. CPU tables only: kernels have
 * ws_tile_upsert_with(). */
WS_API ws_status ws_upsert_with(ws_table *table, uint64_t key, ws_update_fn update, void *context);

/* Finds where a key's value lives, in an insert-only CPU table of a stable design. Use it with
 * 64-bit atomics, until the table is cleared, rebuilt or closed. Returns WS_OK or WS_NOT_FOUND. */
WS_API ws_status ws_value_pointer(ws_table *table, uint64_t key, uint64_t **pointer);

/* ---- Batches ----
 * The operations of a batch are concurrent: their order is not promised. `results` gets one status
 * a key and may be NULL. A batch returns WS_OK or an error; after WS_ERR_FULL every key that fitted
 * is in. On a CUDA table each array may be in host or device memory. */

WS_API ws_status ws_upsert_batch(ws_table *table, size_t n, const uint64_t *keys,
                                 const uint64_t *values, ws_merge merge, int8_t *results);
/* A missing key's value is 0. `values` may be NULL. */
WS_API ws_status ws_query_batch(ws_table *table, size_t n, const uint64_t *keys, uint64_t *values,
                                int8_t *results);
WS_API ws_status ws_erase_batch(ws_table *table, size_t n, const uint64_t *keys, int8_t *results);

/* As ws_upsert_batch(), and gives the value that each key had just before its own upsert, or 0. So
 * adds of 1 hand out tickets. `before` must be an array of its own. */
WS_API ws_status ws_fetch_upsert_batch(ws_table *table, size_t n, const uint64_t *keys,
                                       const uint64_t *values, ws_merge merge, uint64_t *before,
                                       int8_t *results);

typedef enum ws_op { WS_OP_QUERY = 0, WS_OP_UPSERT = 1, WS_OP_ERASE = 2 } ws_op;

typedef struct ws_batch {
    uint32_t size;
    ws_op op;       /* of every key, if `ops` is NULL */
    ws_merge merge; /* of every upsert */
    uint32_t reserved;
    uint64_t count;
    const uint8_t *ops; /* a ws_op for each key; any other byte gives that key WS_ERR_INVALID */
    const uint64_t *keys;
    const uint64_t *values; /* for upserts */
    uint64_t value;         /* of every upsert, if `values` is NULL */
    uint64_t *answers;      /* written for queries only; may be NULL, or the same as `values` */
    int8_t *results;
    int32_t *status; /* may be NULL; lowered to the worst error of any key, so start it at 0 */
    void *stream;    /* a CUstream or cudaStream_t; CPU tables ignore it */
} ws_batch;
#define WS_BATCH_INIT WS_SIZED_INIT(ws_batch)

/* Runs upserts, queries and erases together. On a CUDA table with every pointer in device memory it
 * only enqueues on `stream`, and keys' errors appear in `results` and `status`. Otherwise it
 * blocks, like the calls above, as it does when a growing table may be short of room. It can be
 * captured in a graph, which never grows the table and goes stale as a view does. */
WS_API ws_status ws_submit(ws_table *table, const ws_batch *batch);

/* ---- Columns of other types ---- */

typedef enum ws_type {
    WS_TYPE_U64 = 0,
    WS_TYPE_I64 = 1,
    WS_TYPE_F64 = 2,
    /* Doubles that are equal have equal bits: -0 is written as 0, and every NaN as one. */
    WS_TYPE_F64_KEY = 3,
    WS_TYPE_U32 = 4,
    WS_TYPE_I32 = 5,
    WS_TYPE_F32 = 6,
    WS_TYPE_U16 = 7,
    WS_TYPE_I16 = 8,
    WS_TYPE_U8 = 9,
    WS_TYPE_I8 = 10,
    WS_TYPE_BOOL = 11,
    WS_TYPE_FOUND = 12 /* a batch's results, only to be read: 1 for WS_OK, and else 0 */
} ws_type;

typedef struct ws_column {
    void *data;
    int64_t stride; /* in bytes; it and `data` are multiples of the type's size */
    ws_type type;
} ws_column;

/* Copies `n` numbers from one type to another, where the table is, which it does not touch. With a
 * NULL `to.data` it only checks. The two may be the same memory, but not overlap otherwise. It
 * blocks. If a number would change it fails with WS_ERR_INVALID, and `*bad_row`, unless that is
 * NULL, is the first such row; otherwise it is `n`. */
WS_API ws_status ws_convert(ws_table *table, size_t n, ws_column from, ws_column to,
                            uint64_t *bad_row);

/* ---- Numbering, grouping and joins ----
 * Their answers are the same on every run, design, thread count and back end. Their arrays may be
 * wherever a batch's may, and those on a device stay there. They block. */

/* Gives each key its number, which is its value in the table. A new key gets the table's size, so
 * numbers run 0, 1, 2... with no gaps, in order of first appearance. The table must be insert-only,
 * and get its keys in no other way but ws_load(). Calls on one table take turns, while queries go
 * on.
 *
 * It stops with WS_ERR_FULL at the first new key past the capacity. The keys before that one are
 * numbered, and the call can be repeated after ws_reserve(), unless `numbers` was `keys` itself. */
WS_API ws_status ws_number_batch(ws_table *table, size_t n, const uint64_t *keys,
                                 uint64_t *numbers);

/* The same, and gives the keys that were new, in the order of their numbers. `new_keys` has room
 * for `n`, of which only `*count` are written. `numbers` may be NULL. */
WS_API ws_status ws_number_new_keys(ws_table *table, size_t n, const uint64_t *keys,
                                    uint64_t *numbers, uint64_t *new_keys, size_t *count);

typedef enum ws_aggregate {
    WS_AGGREGATE_SUM = 0, /* integers wrap */
    WS_AGGREGATE_MIN = 1,
    WS_AGGREGATE_MAX = 2,
    WS_AGGREGATE_COUNT = 3 /* a uint64_t; of rows, if there are no values */
} ws_aggregate;

/* Numbers the keys as ws_number_new_keys() does, and takes each row's value into `totals[number]`.
 * The values are WS_TYPE_U64, _I64 or _F64, and NaNs are skipped. `totals` is where the table is,
 * has room for its size and `n` more, and may carry on from earlier calls. A failure leaves some
 * rows out of it. The CPU adds doubles in the order of the rows, and a GPU in any order. */
WS_API ws_status ws_group_batch(ws_table *table, size_t n, const uint64_t *keys, const void *values,
                                ws_type type, ws_aggregate aggregate, void *totals,
                                uint64_t *new_keys, size_t *count);

/* From a key to every row that has it. It never changes, so any threads may probe it at once. */
typedef struct ws_index ws_index;

#define WS_MAX_INDEX_ROWS UINT64_C(0xffffffff)

/* Row i has keys[i], which need not outlast the call. The design and config are as for ws_open(),
 * but it always grows as needed. */
WS_API ws_index *ws_index_build(const char *design, const ws_config *config, size_t n,
                                const uint64_t *keys);

/* How many rows have each key, and the sum of those. Either may be NULL. */
WS_API ws_status ws_index_count(ws_index *index, size_t n, const uint64_t *keys, uint64_t *counts,
                                uint64_t *total);

typedef struct ws_join_cursor {
    uint64_t probe_row;
    uint64_t match; /* how many of that row's have been given */
} ws_join_cursor;

/* Gives the next `max` matches, or as many as are left, by probe row and then build row. Start from
 * a zeroed cursor, and give the same keys each time; you are done when `*count` is 0. Each array is
 * NULL, or has room for `max`. */
WS_API ws_status ws_index_join(ws_index *index, size_t n, const uint64_t *keys,
                               ws_join_cursor *cursor, size_t max, uint64_t *probe_rows,
                               uint64_t *build_rows, size_t *count);

#define WS_NO_ROW UINT64_MAX

/* The same, but a probe row that has no match is given once, with the build row WS_NO_ROW. */
WS_API ws_status ws_index_left_join(ws_index *index, size_t n, const uint64_t *keys,
                                    ws_join_cursor *cursor, size_t max, uint64_t *probe_rows,
                                    uint64_t *build_rows, size_t *count);

/* Its table, from each distinct key to its number: to query, describe, or allocate beside. Do not
 * write to it or close it. */
WS_API ws_table *ws_index_table(ws_index *index);

/* Needs the index to itself. NULL is ignored. */
WS_API void ws_index_close(ws_index *index);

/* ---- The whole table ----
 * On a CUDA table these first wait for all work on the device; but see WS_FLAG_OWN_WORK. */

/* The number of keys, in constant time; exact when no write is in flight. 0 on failure. */
WS_API uint64_t ws_size(ws_table *table);

/* Copies out up to `max` pairs. Start `*cursor` at 0; you are done when `*count` is 0. Beside
 * writers every pair is whole, but one may be missed or repeated. Each array is NULL, or has
 * room for `max`, all of which may be written. Any stretch of the order is an even sample of the
 * table, so a cache may take its victims from it. */
WS_API ws_status ws_export(ws_table *table, uint64_t *cursor, size_t max, uint64_t *keys,
                           uint64_t *values, size_t *count);

/* As ws_export(), and several times as fast, for reading every pair. Its order is that of the hash:
 * erasing a stretch of it, or copying one into a table of the same seed, crowds some buckets. */
WS_API ws_status ws_export_fast(ws_table *table, uint64_t *cursor, size_t max, uint64_t *keys,
                                uint64_t *values, size_t *count);

/* Removes every key. Needs the table to itself. */
WS_API ws_status ws_clear(ws_table *table);

/* Rebuilds the table for `capacity` keys, or for its size if that is more. It may shrink. Needs
 * memory for both sizes and, without WS_FLAG_GROW, the table to itself. Views and value pointers go
 * stale. On failure the table is as it was. */
WS_API ws_status ws_rehash(ws_table *table, uint64_t capacity);

/* As ws_rehash(), but only if `capacity` is more than the table's. */
WS_API ws_status ws_reserve(ws_table *table, uint64_t capacity);

/* Writes a snapshot, replacing `path` atomically and durably. Queries may go on; writes may not. */
WS_API ws_status ws_save(ws_table *table, const char *path);

/* Opens a table of any design, as ws_open() does, holding a snapshot's pairs. Its capacity is the
 * larger of the config's and the number of pairs. */
WS_API ws_table *ws_load(const char *path, const char *design, const ws_config *config);

/* Reads a snapshot's pairs with no table, from one thread at a time. Opening gives their number.
 * Each read gives the next few, already checked, until `*count` is 0; they last until the next. */
typedef struct ws_snapshot ws_snapshot;
WS_API ws_snapshot *ws_snapshot_open(const char *path, uint64_t *pairs);
WS_API ws_status ws_snapshot_read(ws_snapshot *snapshot, const uint64_t **keys,
                                  const uint64_t **values, size_t *count);
WS_API void ws_snapshot_close(ws_snapshot *snapshot);

/* ---- Figures ---- */

enum ws_capability {
    WS_CAN_CPU = 1,
    WS_CAN_CUDA = 2,
    WS_CAN_LINK = 4,           /* has device entry points */
    WS_CAN_STABLE = 8,         /* keys never move */
    WS_CAN_TAGS = 16,          /* filters slots by 16-bit tags */
    WS_CAN_OBSERVE = 32,       /* an instrumented build: see ws_observe() */
    WS_CAN_SIGNED_MERGES = 64, /* WS_MERGE_MIN_I64 to WS_MERGE_MAX_F64 */
    WS_CAN_FETCH = 128         /* ws_fetch_upsert_batch() */
};

/* Its strings last as long as the table. */
typedef struct ws_info {
    uint32_t size;
    ws_backend backend;    /* never WS_BACKEND_AUTO */
    const char *design;    /* the plugin's own name */
    const char *file;      /* of the plugin */
    const char *processor; /* the instruction set, or the GPU's name */
    const char *fallback;  /* why WS_BACKEND_AUTO took the CPU, or NULL */
    uint64_t capacity, slots, bytes, seed;
    uint64_t buckets; /* that can be a key's primary bucket */
    double load_factor;
    uint32_t flags, capabilities, threads, bucket_slots, tile;
    int32_t device;
    uint64_t max_capacity; /* 0 if there is no limit */
    bool has_unused_gpu;   /* there is a `fallback` though the machine has a GPU: tell the user */
} ws_info;
#define WS_INFO_INIT WS_SIZED_INIT(ws_info)

WS_API ws_status ws_get_info(ws_table *table, ws_info *info);

/* The bucket whose lock guards `key`: below ws_bucket_count(), but for the key 0, which has a
 * bucket to itself. With these two a test can aim keys at one another. */
WS_API uint64_t ws_primary_bucket(ws_table *table, uint64_t key);
WS_API uint64_t ws_bucket_count(ws_table *table);

typedef struct ws_design {
    uint32_t size;
    uint32_t capabilities;
    const char *name; /* NULL for a fault in a registry file that belongs to no entry */
    const char *file;
    const char *summary;
    const char *refusal; /* why it cannot be opened, or NULL */
    uint32_t bucket_slots, tile;
    bool is_default;
} ws_design;

/* Calls `visit` for each registry entry, in order of name. `design` lasts only for that call. */
WS_API ws_status ws_list_designs(void (*visit)(void *context, const ws_design *design),
                                 void *context);

typedef enum ws_access {
    WS_ACCESS_READ = 0,
    WS_ACCESS_WRITE = 1,
    WS_ACCESS_ATOMIC = 2,
    WS_ACCESS_WAIT = 3 /* for the lock, or the growth, at this address */
} ws_access;
typedef void (*ws_observer_fn)(void *context, const void *address, size_t bytes, ws_access access);

/* Has `observer` called before each access to the table's memory; NULL stops it. For CPU tables of
 * plugins with WS_CAN_OBSERVE. Needs the table to itself. */
WS_API ws_status ws_observe(ws_table *table, ws_observer_fn observer, void *context);

/* ---- Your own kernels: see device.h ---- */

/* What a kernel takes by value to reach a table. Only plugins look inside. */
typedef struct ws_view {
    char *memory;
    int64_t *ledger;
    uint64_t seed;
    uint32_t flags;
    uint32_t tile;
    ws_observer_fn observer;
    void *observer_context;
    uint64_t shape[10];
} ws_view;

/* CUDA tables only. The view is good until the table grows, or is rebuilt or closed. */
WS_API ws_status ws_get_view(ws_table *table, ws_view *view);

typedef struct ws_kernel ws_kernel;

/* Joins `image` (a fatbin made by nvcc -rdc=true) with the table's design, and finds the
 * extern "C" kernel `name` in it. Links are cached. The table owns the kernel. */
WS_API ws_kernel *ws_link(ws_table *table, const void *image, size_t bytes, const char *name);

/* Enqueues the kernel on at least `threads` threads, in one-dimensional blocks of whole warps.
 * `arguments` points at each of its parameters in turn. */
WS_API ws_status ws_launch(ws_kernel *kernel, uint64_t threads, void **arguments, void *stream);

/* The kernel's CUfunction, in the device's primary context, to launch as you like. */
WS_API void *ws_kernel_function(ws_kernel *kernel);

/* ---- Memory and time on a table's back end, for programs that link no CUDA library ---- */

typedef enum ws_memory {
    WS_MEMORY_DEVICE = 0, /* where the table is */
    WS_MEMORY_SHARED = 1  /* host memory that kernels can reach too */
} ws_memory;

/* Returns zeroed memory. Free it with the same `kind`, before the table is closed. */
WS_API void *ws_alloc(ws_table *table, size_t bytes, ws_memory kind);
WS_API void ws_free(ws_table *table, void *memory, ws_memory kind);

/* Copies between any two memories, and blocks. It comes after the work on the default stream, or
 * with WS_FLAG_OWN_WORK after the table's. */
WS_API ws_status ws_copy(ws_table *table, void *to, const void *from, size_t bytes);

/* Waits for the work on `stream`. */
WS_API ws_status ws_wait(ws_table *table, void *stream);

/* Runs `work`, waits for what it put on `stream`, and gives the time taken: by CUDA events on a
 * CUDA table. `*seconds` is NaN if the device has no clock. Returns any error of `work`. */
WS_API ws_status ws_time(ws_table *table, void *stream, ws_status (*work)(void *context),
                         void *context, double *seconds);

/* The number of CUDA devices that work; when it is 0, ws_last_error() says why. */
WS_API int ws_device_count(void);

/* The CUDA device whose memory this is, managed memory included, or a negative status. */
WS_API int ws_device_of(const void *pointer);

/* The CPUs that this thread may use, within its cgroup's quota, from 1 to WS_MAX_THREADS: the
 * default of `threads`. */
WS_API uint32_t ws_cpu_count(void);

#ifdef __cplusplus
}
#endif
#endif
