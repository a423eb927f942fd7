/* A step on a GPU: each warp takes spans in turn. */
#include "loader/steps/steps.h"

enum { MOST_THREADS = 256 };

extern "C" __global__ void __launch_bounds__(MOST_THREADS)
    ws_kernel_step(const __grid_constant__ step s)
{
    __shared__ span_pad pads[MOST_THREADS / LANES];
    uint64_t count = items_of(&s);
    uint64_t warps = (uint64_t)gridDim.x * blockDim.x / LANES;
    for (uint64_t number = ((uint64_t)blockIdx.x * blockDim.x + threadIdx.x) / LANES;
         number * s.span_items < count; number += warps)
        run_span(&s, count, number, &pads[threadIdx.x / LANES]);
}
