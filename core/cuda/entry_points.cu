/* A design's definitions of the externs in device.h: one set for a tile, one for a lone thread. */
#include "core/cuda/calls.cuh"

#define ENTRY_POINT extern "C" __device__

ENTRY_POINT ws_status ws_tile_upsert(const ws_view *table, uint64_t key, uint64_t value,
                                     ws_merge merge)
{
    return upsert(table, WS_TILE, key, value, merge);
}

ENTRY_POINT ws_status ws_tile_query(const ws_view *table, uint64_t key, uint64_t *value)
{
    return query(table, WS_TILE, key, value);
}

ENTRY_POINT ws_status ws_tile_erase(const ws_view *table, uint64_t key)
{
    return erase(table, WS_TILE, key);
}

ENTRY_POINT uint64_t *ws_tile_value_pointer(const ws_view *table, uint64_t key)
{
    return value_pointer(table, WS_TILE, key);
}

ENTRY_POINT void ws_tile_enter(const ws_view *table, uint64_t key, ws_entry *entry)
{
    enter(table, WS_TILE, key, entry);
}

ENTRY_POINT ws_status ws_tile_leave(const ws_view *table, const ws_entry *entry, ws_action action)
{
    return leave(table, WS_TILE, entry, action);
}

ENTRY_POINT ws_status ws_thread_upsert(const ws_view *table, uint64_t key, uint64_t value,
                                       ws_merge merge)
{
    return upsert(table, 1, key, value, merge);
}

ENTRY_POINT ws_status ws_thread_query(const ws_view *table, uint64_t key, uint64_t *value)
{
    return query(table, 1, key, value);
}

ENTRY_POINT ws_status ws_thread_erase(const ws_view *table, uint64_t key)
{
    return erase(table, 1, key);
}

ENTRY_POINT uint64_t *ws_thread_value_pointer(const ws_view *table, uint64_t key)
{
    return value_pointer(table, 1, key);
}

ENTRY_POINT void ws_thread_enter(const ws_view *table, uint64_t key, ws_entry *entry)
{
    enter(table, 1, key, entry);
}

ENTRY_POINT ws_status ws_thread_leave(const ws_view *table, const ws_entry *entry, ws_action action)
{
    return leave(table, 1, entry, action);
}
