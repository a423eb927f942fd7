/* The calls of device.h, for a tile of so many lanes. Unlike a batch's operations they are ordered
 * with their caller's other memory, and with each other. */
#ifndef WS_CORE_CUDA_CALLS_CUH
#define WS_CORE_CUDA_CALLS_CUH

#include "core/cuda/combine.cuh"
#include "core/cuda/ledger.cuh"

/* A call's write of a pair is a release of what its caller did before. */
WS_FN ws_store for_call(const ws_view *table, unsigned lanes, ws_tile_state *state)
{
    ws_store t = ws_tile_store(table, lanes, state);
    t.is_device_call = state->fences_before_pair = true;
    return t;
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
    uint32_t counterparts = WS_WHOLE_WARP / (WS_WHOLE_WARP >> (32 - t->lanes)) << ws_lane(t);
    *value = ws_combine_values(lanes, peers & counterparts, *value, merge);
    return peers;
}

WS_FN ws_status upsert(const ws_view *table, unsigned lanes, uint64_t key, uint64_t value,
                       ws_merge merge)
{
    if ((unsigned)merge > WS_MERGE_MAX_F64)
        return WS_ERR_INVALID;
    ws_tile_state state;
    ws_store t = for_call(table, lanes, &state);
    uint32_t peers = combine_upserts(&t, key, &value, merge);
    bool leads = ws_leader_of(peers) == ws_first_lane(&t);
    ws_status status = WS_OK;
    __syncwarp(peers); /* so that the leader's release is theirs too */
    if (leads)
        status = counted(&t, WS_OP_UPSERT, ws_do_upsert(&t, ws_probe_of(&t, key), value, merge));
    __syncwarp(peers); /* and its acquire */
    status = (ws_status)__shfl_sync(peers, status, (int)ws_leader_of(peers));
    return leads ? status : ws_status_after(WS_OP_UPSERT, status);
}

WS_FN void begin_reading(const ws_store *t)
{
    if (t->flags & WS_FLAG_PHASED)
        ws_tile_sync(t);
    else
        ws_see_all_writes(t);
}

WS_FN ws_status query(const ws_view *table, unsigned lanes, uint64_t key, uint64_t *value)
{
    ws_tile_state state;
    ws_store t = for_call(table, lanes, &state);
    uint64_t answer;
    begin_reading(&t);
    ws_status status = ws_do_query(&t, ws_probe_of(&t, key), &answer);
    ws_tile_sync(&t); /* so that one lane's acquire is the tile's */
    if (value)
        *value = answer;
    return status;
}

WS_FN ws_status erase(const ws_view *table, unsigned lanes, uint64_t key)
{
    ws_tile_state state;
    ws_store t = for_call(table, lanes, &state);
    ws_tile_sync(&t);
    return counted(&t, WS_OP_ERASE, ws_do_erase(&t, ws_probe_of(&t, key)));
}

WS_FN uint64_t *value_pointer(const ws_view *table, unsigned lanes, uint64_t key)
{
    ws_tile_state state;
    ws_store t = for_call(table, lanes, &state);
    begin_reading(&t);
    uint64_t *value = ws_do_value_pointer(&t, ws_probe_of(&t, key));
    ws_tile_sync(&t);
    return value;
}

WS_FN void enter(const ws_view *table, unsigned lanes, uint64_t key, ws_entry *entry)
{
    ws_tile_state state;
    ws_store t = for_call(table, lanes, &state);
    bool found;
    ws_tile_sync(&t);
    ws_slot slot = ws_enter(&t, ws_probe_of(&t, key), &found);
    entry->key = key;
    entry->value = slot.value;
    entry->found = found;
    entry->place[0] = slot.bucket;
    entry->place[1] = (uint64_t)slot.index;
}

WS_FN ws_status leave(const ws_view *table, unsigned lanes, const ws_entry *entry, ws_action action)
{
    ws_tile_state state;
    ws_store t = for_call(table, lanes, &state);
    state.fences_before_giving = true;
    ws_slot slot = ws_slot_at(entry->place[0], (int)entry->place[1]);
    ws_status status = ws_leave(&t, ws_probe_of(&t, entry->key), slot, entry->found != 0,
                                (ws_action)ws_share32(&t, action, 0), entry->value);
    return counted(&t, WS_OP_UPSERT, status);
}

#endif
