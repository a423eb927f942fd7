/* The types that host code and kernels share. Kernels include this header, so it declares no
 * function and uses nothing of the C library. */
#ifndef WARPSPEED_TYPES_H
#define WARPSPEED_TYPES_H

#ifdef __CUDACC_RTC__ /* NVRTC knows a header that is given as text only by its whole name. */
#include <warpspeed/base.h>
#else
#include "base.h"
#endif

#ifdef __cplusplus
extern "C" {
#endif

typedef struct ws_table ws_table;

/* What a call did. Errors are negative. */
typedef enum ws_status {
    WS_OK = 0,               /* success; from a call on a key, the key was present */
    WS_INSERTED = 1,         /* the key was absent, and is now present */
    WS_NOT_FOUND = 2,        /* the key was absent, and still is */
    WS_ERASED = 3,           /* the key was present, and a callback erased it */
    WS_ERR_FULL = -1,        /* there is no room for a new key; nothing was lost */
    WS_ERR_INVALID = -2,     /* an argument is bad */
    WS_ERR_MEMORY = -3,      /* out of host or device memory */
    WS_ERR_UNSUPPORTED = -4, /* this table, design or back end cannot do that */
    WS_ERR_PLUGIN = -5,      /* no such design, or its plugin or registry entry is unusable */
    WS_ERR_DEVICE = -6,      /* the CUDA driver or linker failed */
    WS_ERR_IO = -7,          /* a file could not be read or written */
    WS_ERR_FORMAT = -8,      /* a file is not a snapshot, or is cut off, corrupt or too new */
    WS_ERR_INTERRUPTED = -9  /* see ws_set_interrupt() */
} ws_status;

/* For ws_config.flags. WS_FLAG_INSERT_ONLY, WS_FLAG_PHASED and WS_FLAG_BULK are promises that you
 * make in exchange for speed. */
enum ws_flag {
    /* You promise never to erase, and never to run a callback upsert on a key while a merge or a
     * value pointer is changing that key. A design whose keys never move then merges in place with
     * no lock, and hands out value pointers. Erases are refused. */
    WS_FLAG_INSERT_ONLY = 1,
    /* You promise that queries never overlap writes, and that two writes which overlap have
     * different keys. The operations of one batch count as overlapping. Queries then use cacheable
     * loads, and writers take no lock, except in designs that move keys or nodes. */
    WS_FLAG_PHASED = 2,
    /* The table starts at `capacity`, and doubles when a new key would not fit. Keyed calls may go
     * on meanwhile: queries never wait, and writers help to move the pairs. If memory runs out, the
     * new key gets WS_ERR_MEMORY and nothing is lost. A growing table has no value pointers. A CUDA
     * table grows only inside host calls, so any write from the host may make its views stale. */
    WS_FLAG_GROW = 4,
    /* A CUDA table waits only for the work that you gave it through ws_submit() and ws_launch(),
     * and never for the whole device or the default stream. So it does not stall other libraries,
     * or break their graph captures. You must yourself wait for graphs, for kernels that you launch
     * in other ways, and for whatever fills an array, unless that runs on the stream which you give
     * to ws_submit(). */
    WS_FLAG_OWN_WORK = 8,
    /* Each call of device.h is atomic for its own key and orders no other memory, so a query makes
     * no fence. A kernel that is linked to such a table takes only tables that agree with it on
     * this flag and the three promises. Host calls are as without it. */
    WS_FLAG_RELAXED = 16,
    /* You promise that queries never overlap writes, and that writes which overlap have one merge
     * and are all fetching upserts or none. Unlike with WS_FLAG_PHASED, they may share keys. An
     * export counts as a query. Queries then use cacheable loads. */
    WS_FLAG_BULK = 32
};

/* How an upsert combines its value with the one that the key already has. If the key is absent, it
 * is inserted with the upsert's value, whatever the merge. */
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
    /* These two compare doubles. A NaN loses to every number, so a key ends up with a NaN only if
     * all its values were NaNs. -0 is less than +0. */
    WS_MERGE_MIN_F64 = 10,
    WS_MERGE_MAX_F64 = 11
} ws_merge;

/* What an update callback wants done with its key. */
typedef enum ws_action { WS_ACTION_KEEP = 0, WS_ACTION_STORE = 1, WS_ACTION_ERASE = 2 } ws_action;

/* A merge of your own. `*value` is the key's value, or 0 if the key is not `found`. To store a
 * value, leave it in `*value` and return WS_ACTION_STORE.
 *
 * The callback runs under a lock that other keys share, so it may query the table but must not
 * write to it. If it throws, or its thread ends, the key is left as it was. */
typedef ws_action (*ws_update_fn)(void *context, uint64_t key, uint64_t *value, bool found);

/* What an observer is told of: see ws_observe(). */
typedef enum ws_access {
    WS_ACCESS_READ = 0,
    WS_ACCESS_WRITE = 1,
    WS_ACCESS_ATOMIC = 2,
    WS_ACCESS_WAIT = 3 /* a thread is waiting for the lock, or the growth, at this address */
} ws_access;
typedef void (*ws_observer_fn)(void *context, const void *address, size_t bytes, ws_access access);

/* A kernel's handle on a table, which it takes by value. Get one from ws_get_view(). Apart from
 * `tile`, its fields are for plugins. */
typedef struct ws_view {
    char *memory;
    int64_t *ledger; /* the counters whose sum is the table's size */
    uint64_t seed;
    uint32_t flags;
    uint32_t tile; /* how many lanes make a ws_tile_* call together */
    ws_observer_fn observer;
    void *observer_context;
    uint64_t shape[10];
} ws_view;

#ifdef __cplusplus
}
#endif
#endif
