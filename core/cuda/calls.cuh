/* The calls of device.h, for a tile of so many lanes. Unless the table is relaxed they are ordered
 * with their caller's other memory, and with each other, as a batch's operations are not. */
#ifndef WS_CORE_CUDA_CALLS_CUH
#define WS_CORE_CUDA_CALLS_CUH

#include "core/cuda/combine.cuh"
#include "core/cuda/ledger.cuh"

#define WS_ANY_FLAGS 0xffffffffU
#define WS_FIXABLE_FLAGS (WS_FLAG_INSERT_ONLY | WS_FLAG_PHASED | WS_FLAG_BULK | WS_FLAG_RELAXED)

namespace ws_calls
{

/* The flags of every table that the kernel takes, so that code for the others is left out. */
#ifdef WS_COMPILED_IN_FLAGS
WS_FN uint32_t ws_fixed_flags(void)
{
    return WS_COMPILED_IN_FLAGS;
}
#else
/* A link to a relaxed table replaces this with loader/cuda/fixed_flags.cu. nvcc ignores plain
 * `weak` on device code. */
extern "C" __device__ __attribute__((nv_weak)) uint32_t ws_fixed_flags(void)
{
    return WS_ANY_FLAGS;
}
#endif

WS_FN bool refuses(const ws_view *table)
{
    uint32_t fixed = ws_fixed_flags();
    return table->shape[WS_SHAPE_LAYOUT_ID] != WS_LAYOUT_ID ||
           (fixed != WS_ANY_FLAGS && ((table->flags ^ fixed) & WS_FIXABLE_FLAGS));
}

/* An ordered call's write of a pair is a release of what its caller did before. */
WS_FN ws_store for_call(const ws_view *table, unsigned lanes, ws_tile_state *state)
{
    ws_store t = ws_tile_store(table, lanes, state);
    uint32_t fixed = ws_fixed_flags();
    if (fixed != WS_ANY_FLAGS)
        t.flags = (t.flags & ~WS_FIXABLE_FLAGS) | (fixed & WS_FIXABLE_FLAGS);
    t.flags &= ~WS_VIEW_HAS_ORDERED_CALLS; /* so the compiler knows that only batches have it */
    t.is_device_call = !(t.flags & WS_FLAG_RELAXED);
    state->fences_before_pair = t.is_device_call;
    return t;
}

WS_FN bool orders_queries(const ws_store *t)
{
    return t->is_device_call && !ws_queries_run_apart(t);
}

WS_FN ws_status counted(const ws_store *t, unsigned op, ws_status status)
{
    if (ws_lane(t) == 0)
        ws_ledger_add(t->view, ws_size_change(op, status));
    return status;
}

/* The lanes of those tiles that have come here whole, and at once. */
WS_FN uint32_t whole_tiles_here(const ws_store *t)
{
    uint32_t here = __activemask();
    return t->lanes == 1 ? here : __ballot_sync(here, (~here & ws_tile_mask(t)) == 0);
}

/* This lane of every tile. */
WS_FN uint32_t counterparts(const ws_store *t)
{
    return WS_WHOLE_WARP / (WS_WHOLE_WARP >> (32 - t->lanes)) << ws_lane(t);
}

/* The lanes that make the same upsert but for its value, which is merged into their leader's. */
WS_FN uint32_t combine_upserts(const ws_store *t, uint64_t key, uint64_t *value, ws_merge merge)
{
    uint32_t lanes = whole_tiles_here(t), tile = ws_tile_mask(t);
    if (!(lanes & tile))
        return tile;
    uint32_t peers = __match_any_sync(lanes, key);
    if (__all_sync(lanes, peers == tile))
        return tile;
    peers &= __match_any_sync(lanes, (uintptr_t)t->memory + (unsigned)merge);
    peers = ws_can_regroup(merge) ? peers : tile;
    *value = ws_combine_values(lanes, peers & counterparts(t), *value, merge);
    return peers;
}

template <bool fetches>
WS_FN ws_status upsert(const ws_view *table, unsigned lanes, uint64_t key, uint64_t value,
                       ws_merge merge, uint64_t *before)
{
    if (fetches && before)
        *before = 0;
    if (refuses(table))
        return WS_ERR_PLUGIN;
    if ((unsigned)merge > WS_MERGE_MAX_F64 || !ws_fits(key, value))
        return WS_ERR_INVALID;
    ws_tile_state state;
    ws_store t = for_call(table, lanes, &state);
    uint64_t merged = value;
    uint32_t peers = combine_upserts(&t, key, &merged, merge);
    int leader = (int)ws_leader_of(peers);
    bool leads = leader == (int)ws_first_lane(&t);
    ws_status status = WS_OK;
    __syncwarp(peers); /* so that the leader's release is theirs too */
    if (leads) {
        ws_probe p = ws_probe_of(&t, key);
        status = fetches ? ws_do_fetch_upsert(&t, p, &merged, merge)
                         : ws_do_upsert(&t, p, merged, merge);
        /* A write with no lock lacks the fence of an unlock. This too pairs with that of any query
         * that begins after the call has returned. */
        ws_fence_if(&t,
                    orders_queries(&t) && ws_merges_in_place(&t) && (WS_FLAT || status == WS_OK));
        counted(&t, WS_OP_UPSERT, status);
    }
    __syncwarp(peers); /* and its acquire */
    status = (ws_status)__shfl_sync(peers, status, leader);
    if (fetches) {
        uint64_t earlier = ws_value_before(peers, peers & counterparts(&t), value, merge,
                                           __shfl_sync(peers, merged, leader), status == WS_OK);
        if (before && status >= 0)
            *before = earlier;
    }
    return leads ? status : ws_status_after(WS_OP_UPSERT, status);
}

WS_FN void begin_reading(const ws_store *t)
{
    if (orders_queries(t))
        ws_see_all_writes(t);
    else
        ws_tile_sync(t);
}

WS_FN ws_status query(const ws_view *table, unsigned lanes, uint64_t key, uint64_t *value)
{
    uint64_t answer = 0;
    ws_status status = WS_ERR_PLUGIN;
    if (!refuses(table)) {
        ws_tile_state state;
        ws_store t = for_call(table, lanes, &state);
        begin_reading(&t);
        status = ws_do_query(&t, ws_probe_of(&t, key), &answer);
        /* A thread acquires only the pair that it finds. This pairs with an erase's release. */
        bool may_follow_erase = status == WS_NOT_FOUND && !(t.flags & WS_FLAG_INSERT_ONLY);
        ws_fence_if(&t, lanes == 1 && orders_queries(&t) && may_follow_erase);
        ws_tile_sync(&t); /* so that one lane's acquire is the tile's */
    }
    if (value)
        *value = answer;
    return status;
}

WS_FN ws_status erase(const ws_view *table, unsigned lanes, uint64_t key)
{
    if (refuses(table))
        return WS_ERR_PLUGIN;
    ws_tile_state state;
    ws_store t = for_call(table, lanes, &state);
    ws_tile_sync(&t);
    return counted(&t, WS_OP_ERASE, ws_do_erase(&t, ws_probe_of(&t, key)));
}

WS_FN uint64_t *value_pointer(const ws_view *table, unsigned lanes, uint64_t key)
{
    if (refuses(table))
        return NULL;
    ws_tile_state state;
    ws_store t = for_call(table, lanes, &state);
    begin_reading(&t);
    uint64_t *value = ws_do_value_pointer(&t, ws_probe_of(&t, key));
    ws_tile_sync(&t);
    return value;
}

#if WS_FLAT
/* A callback needs a lock on its key. */
WS_FN void enter(const ws_view *, unsigned, uint64_t key, ws_entry *entry)
{
    *entry = ws_entry{key, 0, 0, 1, {}};
}

WS_FN ws_status leave(const ws_view *table, unsigned, const ws_entry *, ws_action)
{
    return refuses(table) ? WS_ERR_PLUGIN : WS_ERR_UNSUPPORTED;
}
#else
WS_FN void enter(const ws_view *table, unsigned lanes, uint64_t key, ws_entry *entry)
{
    *entry = ws_entry{key, 0, 0, refuses(table), {}};
    if (entry->reserved)
        return;
    ws_tile_state state;
    ws_store t = for_call(table, lanes, &state);
    bool found;
    ws_tile_sync(&t);
    ws_slot slot = ws_enter(&t, ws_probe_of(&t, key), &found);
    entry->value = slot.value;
    entry->found = found;
    entry->place[0] = slot.bucket;
    entry->place[1] = (uint64_t)slot.index;
}

WS_FN ws_status leave(const ws_view *table, unsigned lanes, const ws_entry *entry, ws_action action)
{
    if (refuses(table))
        return WS_ERR_PLUGIN;
    ws_tile_state state;
    ws_store t = for_call(table, lanes, &state);
    state.fences_before_giving = true;
    ws_slot slot = ws_slot_at(entry->place[0], (int)entry->place[1]);
    ws_status status = ws_leave(&t, ws_probe_of(&t, entry->key), slot, entry->found != 0,
                                (ws_action)ws_share32(&t, action, 0), entry->value);
    return counted(&t, WS_OP_UPSERT, status);
}
#endif

} // namespace ws_calls

#endif
