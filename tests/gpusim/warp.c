/* Shuffles, votes and warp barriers. Only a barrier orders memory. */
#include "lane.h"

#define EACH_LANE(index, mask)                                                                     \
    for (uint32_t left = (mask), (index); left && ((index) = (uint32_t)__builtin_ctz(left), true); \
         left &= left - 1)

static const instruction *operation_of(const gpu_lane *lane)
{
    return lane->at - 1;
}

/* The lane that `index` reads, or -1 if that is out of its range. */
static int shuffle_source(const instruction *in, const uint64_t *r, int index)
{
    int distance = (int)(r[in->operand[2]] & 31), clamp = (int)(r[in->operand[3]] & 31),
        segment = (int)(r[in->operand[3]] >> 8 & 31);
    int limit = (index & segment) | (clamp & ~segment);
    if (in->variant == UP)
        return index - distance >= limit ? index - distance : -1;
    int source = in->variant == DOWN        ? index + distance
                 : in->variant == BUTTERFLY ? index ^ distance
                                            : (index & segment) | (distance & ~segment);
    return source <= limit ? source : -1;
}

static bool shuffle(gpu_warp *warp, uint32_t group)
{
    uint64_t offered[WARP] = {0};
    EACH_LANE (i, group)
        offered[i] = warp->lanes[i].registers[operation_of(&warp->lanes[i])->operand[1]];
    EACH_LANE (i, group) {
        const instruction *in = operation_of(&warp->lanes[i]);
        uint64_t *r = warp->lanes[i].registers;
        int source = shuffle_source(in, r, (int)i);
        if (source >= 0 && !(group >> source & 1))
            return fault("bad mask: lane %u shuffles from lane %d, which is not among %#x", i,
                         source, group);
        r[in->operand[0]] = offered[source >= 0 ? (uint32_t)source : i];
        r[in->predicate_out] = source >= 0;
    }
    return true;
}

static void vote(gpu_warp *warp, uint32_t group)
{
    uint32_t ayes = 0;
    EACH_LANE (i, group)
        ayes |= (uint32_t)(warp->lanes[i].registers[operation_of(&warp->lanes[i])->operand[1]] != 0)
                << i;
    EACH_LANE (i, group) {
        const instruction *in = operation_of(&warp->lanes[i]);
        warp->lanes[i].registers[in->operand[0]] = in->variant == BALLOT ? ayes
                                                   : in->variant == ANY  ? ayes != 0
                                                                         : ayes == group;
    }
}

static bool barrier(gpu_warp *warp, uint32_t group)
{
    uint64_t horizon = 0;
    EACH_LANE (i, group) {
        lane_memory *memory = &warp->lanes[i].memory;
        if (!memory_drain(memory))
            return false;
        horizon = memory->horizon > horizon ? memory->horizon : horizon;
        horizon = memory->last_access > horizon ? memory->last_access : horizon;
    }
    EACH_LANE (i, group)
        warp->lanes[i].memory.horizon = horizon;
    return true;
}

bool warp_try_release(gpu_lane *lane, uint32_t *released)
{
    gpu_warp *warp = lane->warp;
    const instruction *in = operation_of(lane);
    uint32_t group = lane->sync_mask & warp->alive;
    *released = 0;
    if (group & ~warp->waiting)
        return true;
    EACH_LANE (i, group) {
        const gpu_lane *other = &warp->lanes[i];
        if (other->sync_mask != lane->sync_mask || operation_of(other)->op != in->op ||
            operation_of(other)->variant != in->variant)
            return true;
    }
    warp->waiting &= ~group;
    *released = group;
    if (in->op == OP_VOTE)
        vote(warp, group);
    return in->op == OP_VOTE || (in->op == OP_SHFL ? shuffle(warp, group) : barrier(warp, group));
}
