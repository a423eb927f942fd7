#include "tools/contract/terms.h"

/* A tile takes one of X's terms, finds its group in Y, and adds each product to Z. */
extern "C" __global__ void contract_terms(ws_view y_table, ws_view z_table, operands in,
                                          uint64_t first, uint64_t end, int32_t *worst)
{
    uint64_t i = first + ws_tile_index(&z_table), group;
    if (i >= end || ws_tile_query(&y_table, in.x_keys[i], &group) != WS_OK)
        return;
    term x = in.x[i];
    for (const term *y = in.y + high_half(group), *last = y + low_half(group); y < last; y++) {
        ws_status status = ws_tile_upsert(&z_table, pack(x.free_tuple, y->free_tuple),
                                          product_bits(x, *y), WS_MERGE_ADD_F64);
        if (status < 0)
            atomicMin(worst, (int)status);
    }
}
