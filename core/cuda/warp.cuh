/* The lanes of a warp. It knows no table, so the library's own kernel uses it too. */
#ifndef WS_CORE_CUDA_WARP_CUH
#define WS_CORE_CUDA_WARP_CUH

#include "core/merge.h"

#define WS_WHOLE_WARP 0xffffffffU

WS_FN unsigned ws_warp_lane(void)
{
    unsigned lane;
    asm("mov.u32 %0, %%laneid;" : "=r"(lane));
    __builtin_assume(lane < 32);
    return lane;
}

WS_FN unsigned ws_leader_of(uint32_t peers)
{
    return (unsigned)__ffs((int)peers) - 1;
}

/* Called by all of `lanes`, each with the mask of those that have its key, itself included. A
 * leader gets its peers' values merged. */
WS_FN uint64_t ws_merge_among(uint32_t lanes, uint32_t peers, uint64_t value, ws_merge merge)
{
    unsigned own = ws_warp_lane();
    uint32_t later = peers & ~UINT32_C(1) << own;
    /* Each round doubles the run of peers that a lane's value stands for. */
    for (unsigned next = later ? ws_leader_of(later) : own; __any_sync(lanes, next != own);) {
        uint64_t their_value = __shfl_sync(lanes, value, (int)next);
        unsigned their_next = __shfl_sync(lanes, next, (int)next);
        value = next == own ? value : ws_merged(merge, value, their_value);
        next = their_next == next ? own : their_next;
    }
    return value;
}

#endif
