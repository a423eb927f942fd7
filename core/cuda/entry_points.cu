/* A design's definitions of the calls in device.h: one set for a tile, one for a lone thread. */
#include "core/cuda/calls.cuh"

WS_DEVICE_CALL ws_status ws_tile_upsert(const ws_view *table, uint64_t key, uint64_t value,
                                        ws_merge merge)
{
    return ws_calls::upsert<false>(table, WS_TILE, key, value, merge, NULL);
}

WS_DEVICE_CALL ws_status ws_tile_fetch_upsert(const ws_view *table, uint64_t key, uint64_t value,
                                              ws_merge merge, uint64_t *before)
{
    return ws_calls::upsert<true>(table, WS_TILE, key, value, merge, before);
}

WS_DEVICE_CALL ws_status ws_tile_query(const ws_view *table, uint64_t key, uint64_t *value)
{
    return ws_calls::query(table, WS_TILE, key, value);
}

WS_DEVICE_CALL ws_status ws_tile_erase(const ws_view *table, uint64_t key)
{
    return ws_calls::erase(table, WS_TILE, key);
}

WS_DEVICE_CALL uint64_t *ws_tile_value_pointer(const ws_view *table, uint64_t key)
{
    return ws_calls::value_pointer(table, WS_TILE, key);
}

WS_DEVICE_CALL void ws_tile_enter(const ws_view *table, uint64_t key, ws_entry *entry)
{
    ws_calls::enter(table, WS_TILE, key, entry);
}

WS_DEVICE_CALL ws_status ws_tile_leave(const ws_view *table, const ws_entry *entry,
                                       ws_action action)
{
    return ws_calls::leave(table, WS_TILE, entry, action);
}

WS_DEVICE_CALL ws_status ws_thread_upsert(const ws_view *table, uint64_t key, uint64_t value,
                                          ws_merge merge)
{
    return ws_calls::upsert<false>(table, 1, key, value, merge, NULL);
}

WS_DEVICE_CALL ws_status ws_thread_fetch_upsert(const ws_view *table, uint64_t key, uint64_t value,
                                                ws_merge merge, uint64_t *before)
{
    return ws_calls::upsert<true>(table, 1, key, value, merge, before);
}

WS_DEVICE_CALL ws_status ws_thread_query(const ws_view *table, uint64_t key, uint64_t *value)
{
    return ws_calls::query(table, 1, key, value);
}

WS_DEVICE_CALL ws_status ws_thread_erase(const ws_view *table, uint64_t key)
{
    return ws_calls::erase(table, 1, key);
}

WS_DEVICE_CALL uint64_t *ws_thread_value_pointer(const ws_view *table, uint64_t key)
{
    return ws_calls::value_pointer(table, 1, key);
}

WS_DEVICE_CALL void ws_thread_enter(const ws_view *table, uint64_t key, ws_entry *entry)
{
    ws_calls::enter(table, 1, key, entry);
}

WS_DEVICE_CALL ws_status ws_thread_leave(const ws_view *table, const ws_entry *entry,
                                         ws_action action)
{
    return ws_calls::leave(table, 1, entry, action);
}
