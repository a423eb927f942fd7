#include <warpspeed/device.h>

#include "tools/warpspeed/check/event.h"

#define KERNEL extern "C" __global__ void
#define INLINE static __device__ __forceinline__

/* It dates ordered calls without ordering their memory. A relaxed call comes after another only if
 * its caller has made it so, as these fences do. */
INLINE uint64_t tick(const ws_view *table, uint64_t *clock)
{
    if (table->flags & WS_FLAG_RELAXED)
        asm volatile("fence.acq_rel.gpu;" ::: "memory");
    uint64_t time = atomicAdd((unsigned long long *)clock, 1);
    if (table->flags & WS_FLAG_RELAXED)
        asm volatile("fence.acq_rel.gpu;" ::: "memory");
    return time;
}

/* PTX orders one thread's loads before another's only through a release, which a query does not
 * make. So a caller that wants its answer to bind later queries makes one. A write needs none. */
INLINE uint64_t tick_after(ws_op op, const ws_view *table, uint64_t *clock)
{
    if (op == WS_OP_QUERY)
        asm volatile("fence.acq_rel.gpu;" ::: "memory");
    return tick(table, clock);
}

KERNEL record_threads(ws_view table, event *events, uint64_t *clock)
{
    if (ws_thread_index() >= HISTORY_THREADS)
        return;
    event *e = events + ws_thread_index() * EVENTS_A_THREAD;
    for (const event *end = e + EVENTS_A_THREAD; e < end; e++) {
        e->began = tick(&table, clock);
        if (e->fetches)
            e->status = ws_thread_fetch_upsert(&table, e->key, e->value, e->merge, &e->earlier);
        else if (e->op == WS_OP_UPSERT)
            e->status = ws_thread_upsert(&table, e->key, e->value, e->merge);
        else
            e->status = e->op == WS_OP_ERASE ? ws_thread_erase(&table, e->key)
                                             : ws_thread_query(&table, e->key, &e->value);
        e->ended = tick_after(e->op, &table, clock);
    }
}

KERNEL record_tiles(ws_view table, event *events, uint64_t *clock)
{
    if (ws_tile_index(&table) >= HISTORY_THREADS)
        return;
    unsigned tile = (0xffffffffU >> (32 - table.tile)) << (threadIdx.x % 32 - ws_tile_lane(&table));
    event *place = events + ws_tile_index(&table) * EVENTS_A_THREAD;
    for (const event *end = place + EVENTS_A_THREAD; place < end; place++) {
        event e = *place;
        e.began = ws_tile_lane(&table) == 0 ? tick(&table, clock) : 0;
        __any_sync(tile, true);
        if (e.fetches)
            e.status = ws_tile_fetch_upsert(&table, e.key, e.value, e.merge, &e.earlier);
        else if (e.op == WS_OP_UPSERT)
            e.status = ws_tile_upsert(&table, e.key, e.value, e.merge);
        else
            e.status = e.op == WS_OP_ERASE ? ws_tile_erase(&table, e.key)
                                           : ws_tile_query(&table, e.key, &e.value);
        __any_sync(tile, true);
        if (ws_tile_lane(&table) == 0) {
            e.ended = tick_after(e.op, &table, clock);
            *place = e;
        }
    }
}
