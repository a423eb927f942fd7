/* Writes of one key by several lanes of a warp become one, so that a hot key's lock is taken once a
 * warp. They take effect together, back to back, the lowest lane's first. */
#ifndef WS_CORE_CUDA_COMBINE_CUH
#define WS_CORE_CUDA_COMBINE_CUH

#include "core/operations.h"

/* As ws_merge_among(), in the design's width. */
WS_FN uint64_t ws_combine_values(uint32_t lanes, uint32_t peers, uint64_t value, ws_merge merge)
{
    return ws_merge_among(lanes, peers, value, merge) & WS_LARGEST_VALUE;
}

/* Called as ws_combine_values() is, once the leader's upsert is done, and with what that found.
 * Gives what a lane's own would have found, after those of the lanes below it. */
WS_FN uint64_t ws_value_before(uint32_t lanes, uint32_t peers, uint64_t value, ws_merge merge,
                               uint64_t leaders_before, bool was_present)
{
    uint32_t earlier = peers & ((UINT32_C(1) << ws_warp_lane()) - 1);
    uint64_t before = leaders_before;
    for (; __any_sync(lanes, earlier != 0); earlier &= earlier - 1, was_present = true) {
        uint64_t theirs =
            __shfl_sync(lanes, value, (int)(earlier ? ws_leader_of(earlier) : ws_warp_lane()));
        if (earlier)
            before = was_present ? ws_merged(merge, before, theirs) : theirs;
    }
    return before & WS_LARGEST_VALUE;
}

/* What a write gets that came straight after its leader's. */
WS_FN ws_status ws_status_after(unsigned op, ws_status leaders)
{
    if (leaders < 0)
        return leaders;
    return op == WS_OP_ERASE ? WS_NOT_FOUND : WS_OK;
}

#endif
