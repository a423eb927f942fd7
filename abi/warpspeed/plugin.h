/* The contract between libwarpspeed and a design. Most designs never touch it: the kit in core/
 * fills it in.
 *
 * The loader owns memory, threads, counting on the host, and the CUDA driver. A plugin links only
 * libc and keeps no state: a table is one block of memory, empty when all zero, and the ws_view
 * that describes it. The structs here are append-only, and each carries its size. */
#ifndef WARPSPEED_PLUGIN_H
#define WARPSPEED_PLUGIN_H

#include <warpspeed/warpspeed.h>

#ifdef __cplusplus
extern "C" {
#endif

#define WS_ABI_VERSION 1

/* The ledger is the counter of a table's size, split into stripes so that writers seldom share a
 * cache line. The size is the sum of view.ledger[stripe * WS_LEDGER_STRIDE] over all stripes.
 * Device code adds to any stripe. On the host the loader does the adding, and keeps more stripes
 * than these if the machine has more cores. */
#define WS_LEDGER_STRIPES 32
#define WS_LEDGER_STRIDE 16

/* The loader may put this in ws_batch.reserved, if the plugin has WS_CAN_FETCH. The batch is then
 * of upserts, each of which puts its key's earlier value, or 0, in `answers`. If the batch has
 * `ops`, a byte other than WS_OP_UPSERT gives its key WS_ERR_INVALID. */
#define WS_BATCH_FETCHES 1

/* The loader may put this there instead, on the host only, as a hint that a plugin may ignore.
 * Unless the batch has `ops`, it is of upserts and has `values` and `results`; its keys are absent
 * and all different; and no other call is writing any of them. */
#define WS_BATCH_NEW_KEYS 2

/* The loader may add this to the flags of the view that it gives to a batch kernel, if the plugin
 * has WS_CAN_RELAX. Calls of device.h that order memory may then be running too, so whatever leads
 * to a pair must be released before the pair is stored. */
#define WS_VIEW_HAS_ORDERED_CALLS 0x80000000U

/* A level of the instruction set. Each architecture numbers its own levels from 0. */
typedef enum ws_isa {
    WS_ISA_PORTABLE = 0,
    WS_ISA_AVX2 = 1,
    WS_ISA_AVX512 = 2,
    WS_ISA_NEON = 1 /* AArch64 with FEAT_LSE2, as from Armv8.4 */
} ws_isa;

/* The dimensions of a table, which the plugin works out before the loader allocates it. */
typedef struct ws_plan {
    uint32_t size;
    uint32_t reserved;
    uint64_t bytes;     /* of the block, which the loader aligns to 256 */
    uint64_t slots;     /* that the load factor refers to */
    uint64_t buckets;   /* that can be a key's primary bucket */
    uint64_t positions; /* that an export goes through; each holds at most one pair */
    /* Optional, and present only if `size` reaches this far. After the positions above come this
     * many more, which hold the same pairs again, in the order that ws_export() promises. */
    uint64_t spread_positions;
} ws_plan;

/* How to abandon an update whose callback will never return. */
typedef struct ws_undo {
    void (*run)(void *context);
    void *context;
} ws_undo;

/* Host entry points. They are required unless they say otherwise, may be called from any threads at
 * once, and mean what the ws_* call of the same name means. The loader has checked the arguments.
 * None should be a cancellation point. */
typedef struct ws_host_entries {
    uint32_t size;
    ws_isa isa;
    ws_status (*upsert)(const ws_view *view, uint64_t key, uint64_t value, ws_merge merge);
    ws_status (*query)(const ws_view *view, uint64_t key, uint64_t *value); /* never NULL */
    ws_status (*erase)(const ws_view *view, uint64_t key);
    ws_status (*upsert_with)(const ws_view *view, uint64_t key, ws_update_fn update, void *context);
    /* Returns NULL if the key is absent. Called only on insert-only tables with WS_CAN_STABLE. */
    uint64_t *(*value_pointer)(const ws_view *view, uint64_t key);
    /* Runs the batch on this thread, ignoring its `status` and `stream`. Returns the lowest error
     * of any key, or WS_OK, and sets `*size_change` to keys inserted less keys erased. */
    ws_status (*run_batch)(const ws_view *view, const ws_batch *batch, int64_t *size_change);
    /* Copies out the pairs at positions [first, end), and returns how many there are. Each array is
     * NULL, or has room for every position. */
    uint64_t (*export_range)(const ws_view *view, uint64_t first, uint64_t end, uint64_t *keys,
                             uint64_t *values);
    /* Optional, for faster growth: inserts keys that are all absent, into a table that nobody is
     * querying or erasing from. */
    ws_status (*insert_absent)(const ws_view *view, uint64_t count, const uint64_t *keys,
                               const uint64_t *values);
    /* Optional: as upsert_with(), but fills in `undo` before it calls `update`. If `update` throws
     * or its thread ends, the loader runs `undo` while this call's frame still stands. */
    ws_status (*upsert_with_undo)(const ws_view *view, uint64_t key, ws_update_fn update,
                                  void *context, ws_undo *undo);
    /* Optional, for a forked child: returns whether any of the table's locks is held. Without this
     * entry, the child rebuilds the table whenever a write may have been under way. */
    bool (*holds_lock)(const ws_view *view);
} ws_host_entries;

/* What ws_kernel_export_within reports. It starts as zeros. If `count` is more than the room, the
 * pairs that were written are an arbitrary choice, and the two positions say where to try again. */
typedef struct ws_export_tally {
    uint64_t count;
    uint64_t first_pair_from_end; /* `end` less the first position that has a pair */
    uint64_t first_left_from_end; /* and less the first whose pair was not written */
} ws_export_tally;

/* Device code, owned by the plugin. `start` is NULL if there is none. */
typedef struct ws_image {
    const char *start;
    const char *end;
} ws_image;

typedef struct ws_plugin {
    uint32_t size;
    uint32_t abi_version;
    const char *name;      /* required */
    const char *summary;   /* required: one line */
    uint32_t capabilities; /* of enum ws_capability */
    uint32_t bucket_slots;
    uint32_t tile; /* lanes that share an operation: a power of two up to 32 */
    uint32_t reserved;

    /* Required. Sizes a table of at least `slots` slots: fills `plan` and `view->shape`. */
    void (*plan)(uint64_t slots, ws_view *view, ws_plan *plan);
    /* Required. As ws_primary_bucket(). It must not touch view->memory, which may be on a device.
     */
    uint64_t (*primary_bucket)(const ws_view *view, uint64_t key);
    /* Required with WS_CAN_CPU. Returns the best entry points that need no more than `isa`. */
    const ws_host_entries *(*host)(ws_isa isa);

    /* The batch kernels, for any grid of one-dimensional blocks of whole warps:
     *   ws_kernel_query, _upsert, _erase and _mixed (ws_view, ws_batch)
     *   ws_kernel_fetch (ws_view, ws_batch), with WS_CAN_FETCH
     *   ws_kernel_export (ws_view, first, end, keys, values, uint64_t *count), which adds to *count
     *   ws_kernel_export_within (ws_view, first, end, keys, values, ws_export_tally *, room), which
     *     is optional, and writes at most `room` pairs
     * The loader tries the cubins, then the PTX. */
    ws_image kernels_cubin; /* a fatbin */
    ws_image kernels_ptx;   /* required with WS_CAN_CUDA: text, ending in a NUL */
    /* Required with WS_CAN_LINK: a relocatable fatbin that defines the externs of device.h. */
    ws_image entry_points;
    /* Required with WS_IS_SPECIALISED, and otherwise ignored. Both sets of flags must include
     * WS_FLAG_INSERT_ONLY. Keys have 32 or 64 bits, and values 0, 32 or 64. The plugin must itself
     * refuse those that do not fit. A host upsert's last write must be an atomic read-modify-write,
     * since on x86 the loader adds no fence after it. */
    ws_limits limits;
} ws_plugin;

/* The one symbol that a plugin exports. `abi_version` is the newest that the loader speaks. Return
 * a vtable of that version or an older one if you can, and else your oldest, so that the refusal
 * can name it. Called from any thread; the vtable lasts until the plugin is unloaded. */
WS_API const ws_plugin *ws_plugin_entry(uint32_t abi_version);

/* As ws_open_file(), for a design that is part of the program. What the vtable points to must
 * outlast the table. */
WS_API ws_table *ws_open_plugin(const ws_plugin *plugin, const ws_config *config);

#ifdef __cplusplus
}
#endif
#endif
