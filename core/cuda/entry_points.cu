/* A design's definitions of the externs in device.h: one set for a tile, one for a lone thread. */
#include <warpspeed/device.h>

#include "core/operations.h"

#include "core/cuda/ledger.cuh"

#define ENTRY_POINT extern "C" __device__

WS_FN ws_status counted(const ws_store *t, unsigned op, ws_status status)
{
    if (ws_lane(t) == 0)
        ws_ledger_add(t->view, ws_growth(op, status));
    return status;
}

WS_FN ws_status upsert(ws_store t, uint64_t key, uint64_t value, ws_merge merge)
{
    if ((unsigned)merge > WS_MERGE_ADD_F64)
        return WS_ERR_INVALID;
    return counted(&t, WS_OP_UPSERT, ws_do_upsert(&t, ws_probe_of(&t, key), value, merge));
}

WS_FN ws_status query(ws_store t, uint64_t key, uint64_t *value)
{
    uint64_t answer;
    ws_status status = ws_do_query(&t, ws_probe_of(&t, key), &answer);
    if (value)
        *value = answer;
    return status;
}

WS_FN ws_status erase(ws_store t, uint64_t key)
{
    return counted(&t, WS_OP_ERASE, ws_do_erase(&t, ws_probe_of(&t, key)));
}

WS_FN uint64_t *value_pointer(ws_store t, uint64_t key)
{
    return ws_do_value_pointer(&t, ws_probe_of(&t, key));
}

WS_FN void enter(ws_store t, uint64_t key, ws_entry *entry)
{
    bool found;
    ws_slot slot = ws_enter(&t, ws_probe_of(&t, key), &found);
    entry->key = key;
    entry->value = slot.value;
    entry->found = found;
    entry->place[0] = slot.bucket;
    entry->place[1] = (uint64_t)slot.index;
}

WS_FN ws_status leave(ws_store t, const ws_entry *entry, ws_action action)
{
    ws_slot slot = ws_slot_at(entry->place[0], (int)entry->place[1]);
    ws_status status = ws_leave(&t, ws_probe_of(&t, entry->key), slot, entry->found != 0,
                                (ws_action)ws_share32(&t, action, 0), entry->value);
    return counted(&t, WS_OP_UPSERT, status);
}

ENTRY_POINT ws_status ws_tile_upsert(const ws_view *table, uint64_t key, uint64_t value,
                                     ws_merge merge)
{
    return upsert(ws_store_of(table, WS_TILE), key, value, merge);
}

ENTRY_POINT ws_status ws_tile_query(const ws_view *table, uint64_t key, uint64_t *value)
{
    return query(ws_store_of(table, WS_TILE), key, value);
}

ENTRY_POINT ws_status ws_tile_erase(const ws_view *table, uint64_t key)
{
    return erase(ws_store_of(table, WS_TILE), key);
}

ENTRY_POINT uint64_t *ws_tile_value_pointer(const ws_view *table, uint64_t key)
{
    return value_pointer(ws_store_of(table, WS_TILE), key);
}

ENTRY_POINT void ws_tile_enter(const ws_view *table, uint64_t key, ws_entry *entry)
{
    enter(ws_store_of(table, WS_TILE), key, entry);
}

ENTRY_POINT ws_status ws_tile_leave(const ws_view *table, const ws_entry *entry, ws_action action)
{
    return leave(ws_store_of(table, WS_TILE), entry, action);
}

ENTRY_POINT ws_status ws_thread_upsert(const ws_view *table, uint64_t key, uint64_t value,
                                       ws_merge merge)
{
    return upsert(ws_store_of(table, 1), key, value, merge);
}

ENTRY_POINT ws_status ws_thread_query(const ws_view *table, uint64_t key, uint64_t *value)
{
    return query(ws_store_of(table, 1), key, value);
}

ENTRY_POINT ws_status ws_thread_erase(const ws_view *table, uint64_t key)
{
    return erase(ws_store_of(table, 1), key);
}

ENTRY_POINT uint64_t *ws_thread_value_pointer(const ws_view *table, uint64_t key)
{
    return value_pointer(ws_store_of(table, 1), key);
}

ENTRY_POINT void ws_thread_enter(const ws_view *table, uint64_t key, ws_entry *entry)
{
    enter(ws_store_of(table, 1), key, entry);
}

ENTRY_POINT ws_status ws_thread_leave(const ws_view *table, const ws_entry *entry, ws_action action)
{
    return leave(ws_store_of(table, 1), entry, action);
}
