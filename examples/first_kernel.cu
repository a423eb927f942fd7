/* Compiled once, and joined at run time with whichever design first_kernel.c opens. */
#include <warpspeed/device.h>

/* Counts the numbers below n by their last digit, a tile for each number. */
extern "C" __global__ void count_digits(ws_view table, uint64_t n)
{
    uint64_t number = ws_tile_index(&table);
    if (number < n)
        ws_tile_upsert(&table, number % 10, 1, WS_MERGE_ADD);
}
