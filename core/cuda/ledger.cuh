/* Counts keys into the table's size, on the stripe of this warp. */
#ifndef WS_CORE_CUDA_LEDGER_CUH
#define WS_CORE_CUDA_LEDGER_CUH

#include <warpspeed/device.h>

#include "core/primitives.h"

WS_FN void ws_ledger_add_for(const ws_view *view, unsigned warp, int size_change)
{
    int64_t *stripe = view->ledger + warp % WS_LEDGER_STRIPES * WS_LEDGER_STRIDE;
    if (size_change != 0)
        asm volatile("red.relaxed.gpu.global.add.u64 [%0], %1;" ::"l"(ws_global(stripe)),
                     "l"((int64_t)size_change)
                     : "memory");
}

WS_FN void ws_ledger_add(const ws_view *view, int size_change)
{
    ws_ledger_add_for(view, (unsigned)ws_thread_index() / 32 + blockIdx.y + blockIdx.z,
                      size_change);
}

#endif
