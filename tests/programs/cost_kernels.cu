/* For gpu_costs.c: a batch, run by device calls. Each operation has a thread, or a tile. */
#include <warpspeed/device.h>

#define KERNEL extern "C" __global__ void

KERNEL by_threads(ws_view table, ws_batch batch)
{
    uint64_t i = ws_thread_index();
    if (i >= batch.count)
        return;
    ws_status status = batch.op == WS_OP_UPSERT
                           ? ws_thread_upsert(&table, batch.keys[i], batch.values[i], batch.merge)
                       : batch.op == WS_OP_QUERY
                           ? ws_thread_query(&table, batch.keys[i], &batch.answers[i])
                           : ws_thread_erase(&table, batch.keys[i]);
    batch.results[i] = (int8_t)status;
}

KERNEL by_tiles(ws_view table, ws_batch batch)
{
    uint64_t i = ws_tile_index(&table), answer = 0;
    if (i >= batch.count)
        return;
    ws_status status = batch.op == WS_OP_UPSERT
                           ? ws_tile_upsert(&table, batch.keys[i], batch.values[i], batch.merge)
                       : batch.op == WS_OP_QUERY ? ws_tile_query(&table, batch.keys[i], &answer)
                                                 : ws_tile_erase(&table, batch.keys[i]);
    if (ws_tile_lane(&table) != 0)
        return;
    batch.results[i] = (int8_t)status;
    if (batch.op == WS_OP_QUERY)
        batch.answers[i] = answer;
}
