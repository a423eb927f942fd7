/* For faults.c, which links it in every run, so it is small. */
#include <warpspeed/device.h>

extern "C" __global__ void look_up(ws_view table, uint64_t key)
{
    uint64_t value;
    ws_tile_query(&table, key, &value);
}
