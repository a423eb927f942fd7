/* A tile: the lanes that run one operation together, and what they keep while it lasts.
 *
 * The first lane makes every write, atomic and fence. Ballots and shuffles order no memory, so
 * ws_tile_sync() joins that lane's acquires and releases to the accesses of the others. */
#ifndef WS_CORE_CUDA_TILE_CUH
#define WS_CORE_CUDA_TILE_CUH

#include "core/cuda/warp.cuh"
#include "core/layout.h"

/* It lives in registers, and most of it is known when the kernel is compiled. */
struct ws_tile_state {
    const uint64_t *header;          /* the one that was read last, or NULL */
    uint64_t words[WS_HEADER_WORDS]; /* this lane's share of it */
    const ws_pair *looked_at;        /* pairs that were read ahead for the next scan, or NULL */
    ws_pair first_look[4];           /* those pairs: see first_look.cuh */
    bool fences_before_pair;         /* a pair's store must not overtake what came before */
    bool fences_before_giving;       /* nor must an unlock, a freed slot or a falling count */
};

WS_FN ws_store ws_tile_store(const ws_view *view, unsigned lanes, ws_tile_state *state)
{
    ws_store t = ws_store_of(view, lanes);
    *state = ws_tile_state{};
    t.tile = state;
    return t;
}

WS_FN unsigned ws_lane(const ws_store *t)
{
    return ws_warp_lane() & (t->lanes - 1);
}

WS_FN unsigned ws_first_lane(const ws_store *t)
{
    return ws_warp_lane() & ~(t->lanes - 1);
}

WS_FN unsigned ws_tile_mask(const ws_store *t)
{
    return (WS_WHOLE_WARP >> (32 - t->lanes)) << ws_first_lane(t);
}

WS_FN void ws_tile_sync(const ws_store *t)
{
    if (t->lanes > 1)
        __syncwarp(ws_tile_mask(t));
}

WS_FN uint32_t ws_ballot(const ws_store *t, bool vote)
{
    if (t->lanes == 1)
        return vote;
    return (__ballot_sync(ws_tile_mask(t), vote) & ws_tile_mask(t)) >> ws_first_lane(t);
}

WS_FN bool ws_any(const ws_store *t, bool vote)
{
    return t->lanes == 1 ? vote : __any_sync(ws_tile_mask(t), vote);
}

WS_FN uint32_t ws_share32(const ws_store *t, uint32_t value, unsigned lane)
{
    return t->lanes == 1 ? value : __shfl_sync(ws_tile_mask(t), value, (int)lane, (int)t->lanes);
}

WS_FN uint64_t ws_share(const ws_store *t, uint64_t value, unsigned lane)
{
    return t->lanes == 1 ? value : __shfl_sync(ws_tile_mask(t), value, (int)lane, (int)t->lanes);
}

WS_FN uint64_t ws_global(const void *address)
{
    return __cvta_generic_to_global(address);
}

/* With the first lane's next write, this is a release of all that the tile has done. */
WS_FN void ws_fence_if(const ws_store *t, bool is_needed)
{
    if (!is_needed)
        return;
    ws_tile_sync(t);
    if (ws_lane(t) == 0)
        asm volatile("fence.acq_rel.gpu;" ::: "memory");
    t->tile->fences_before_pair = t->tile->fences_before_giving = false;
}

/* Pairs with the same fence of every other query: neither can then miss a write that came before
 * the other. */
WS_FN void ws_see_all_writes(const ws_store *t)
{
    ws_tile_sync(t);
    if (ws_lane(t) == 0)
        asm volatile("fence.sc.gpu;" ::: "memory");
    ws_tile_sync(t);
}

#endif
