#include <warpspeed/device.h>

static __device__ ws_action note_the_call(void *calls, uint64_t, uint64_t *, bool)
{
    ++*(unsigned *)calls;
    return WS_ACTION_STORE;
}

extern "C" __global__ void count_unrefused_calls(ws_view table, unsigned long long *count)
{
    uint64_t value = 1, before = 1;
    unsigned unrefused = 0;
    const ws_status results[] = {ws_thread_upsert(&table, 1, 1, WS_MERGE_ADD),
                                 ws_tile_fetch_upsert(&table, 1, 1, WS_MERGE_ADD, &before),
                                 ws_thread_query(&table, 1, &value),
                                 ws_tile_erase(&table, 1),
                                 ws_thread_upsert_with(&table, 1, note_the_call, &unrefused),
                                 ws_tile_upsert_with(&table, 1, note_the_call, &unrefused)};
    for (ws_status result : results)
        unrefused += result != WS_ERR_PLUGIN;
    atomicAdd(count, unrefused + value + before + (ws_thread_value_pointer(&table, 1) != NULL));
}
