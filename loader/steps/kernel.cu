/* A step on a GPU: each warp takes spans in turn. */
#include "loader/steps/steps.h"

enum { MOST_THREADS = 256 };

extern "C" __global__ void __launch_bounds__(MOST_THREADS)
    ws_kernel_step(const __grid_constant__ step s)
{
    __shared__ uint32_t counters[MOST_THREADS / LANES][1 << GPU_DIGIT_BITS];
    uint64_t warps = (uint64_t)gridDim.x * blockDim.x / LANES;
    for (uint64_t number = ((uint64_t)blockIdx.x * blockDim.x + threadIdx.x) / LANES;
         number * s.span_items < s.count; number += warps)
        run_span(&s, number, counters[threadIdx.x / LANES]);
}
