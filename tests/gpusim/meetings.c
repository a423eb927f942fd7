/* What lanes do together: shuffles, votes, matches, reductions and barriers. Only a barrier orders
 * memory. */
#include "arithmetic.h"
#include "lane.h"

#define EACH_LANE(index, mask)                                                                     \
    for (uint32_t index##_left = (mask), (index);                                                  \
         index##_left && ((index) = (uint32_t)__builtin_ctz(index##_left), true);                  \
         index##_left &= index##_left - 1)

static const instruction *operation_of(const gpu_lane *lane)
{
    return lane->at - 1;
}

static uint64_t operand_of(const gpu_lane *lane, int nth)
{
    return lane->registers[operation_of(lane)->operand[nth]];
}

static bool predicate_of(const gpu_lane *lane, int nth)
{
    return (operand_of(lane, nth) != 0) != ((operation_of(lane)->modifiers & NEGATED_SOURCE) != 0);
}

static void set_result(gpu_lane *lane, uint64_t result, bool predicate)
{
    lane->registers[operation_of(lane)->predicate_out] = predicate;
    lane->registers[operation_of(lane)->operand[0]] = result;
}

static gpu_lane *warp_of(const gpu_lane *lane)
{
    return lane->block->lanes + (size_t)lane->index / WARP * WARP;
}

/* The lane that this one reads, or -1 if that is out of its range. */
static int shuffle_source(const gpu_lane *lane)
{
    int index = (int)(lane->index % WARP), distance = (int)(operand_of(lane, 2) & 31);
    int clamp = (int)(operand_of(lane, 3) & 31), segment = (int)(operand_of(lane, 3) >> 8 & 31);
    int limit = (index & segment) | (clamp & ~segment), mode = operation_of(lane)->variant;
    if (mode == UP)
        return index - distance >= limit ? index - distance : -1;
    int source = mode == DOWN        ? index + distance
                 : mode == BUTTERFLY ? index ^ distance
                                     : (index & segment) | (distance & ~segment);
    return source <= limit ? source : -1;
}

static bool shuffle(gpu_lane *warp, uint32_t group, const uint64_t *offered)
{
    EACH_LANE (i, group) {
        int source = shuffle_source(&warp[i]);
        if (source >= 0 && !(group >> source & 1))
            return fault("bad mask: lane %u shuffles from lane %d, which is not among %#x", i,
                         source, group);
        set_result(&warp[i], offered[source >= 0 ? (uint32_t)source : i], source >= 0);
    }
    return true;
}

static void vote(gpu_lane *warp, uint32_t group, unsigned mode)
{
    uint32_t ayes = 0;
    EACH_LANE (i, group)
        ayes |= (uint32_t)predicate_of(&warp[i], 1) << i;
    uint32_t result = mode == BALLOT ? ayes
                      : mode == ANY  ? ayes != 0
                                     : ayes == group || (mode == UNIFORM && ayes == 0);
    EACH_LANE (i, group)
        set_result(&warp[i], result, false);
}

static void match(gpu_lane *warp, uint32_t group, const uint64_t *offered, unsigned mode)
{
    EACH_LANE (i, group) {
        uint32_t equal = 0;
        EACH_LANE (other, group)
            equal |= (uint32_t)(offered[other] == offered[i]) << other;
        set_result(&warp[i], mode == ANY || equal == group ? equal : 0, equal == group);
    }
}

static void reduce(gpu_lane *warp, uint32_t group, const uint64_t *offered, const instruction *in)
{
    uint64_t result = offered[__builtin_ctz(group)];
    EACH_LANE (i, group & (group - 1))
        result = compute(in->inner_op, in, result, offered[i], 0, 0);
    EACH_LANE (i, group)
        set_result(&warp[i], result, false);
}

/* Lets the lanes go on; they are the last `count` of `ready`. */
static void dismiss(lane_list *ready, uint32_t count, bool is_barrier, bool is_whole_warp)
{
    gpu_lane **first = ready->lanes + ready->count - count, **end = first + count;
    knowledge pool = is_barrier ? memory_new_pool() : (knowledge){0};
    meeting_tally meeting = {0};
    for (gpu_lane **lane = first; lane < end; lane++) {
        if (is_barrier)
            memory_add_to_pool(&pool, &(*lane)->memory);
        if ((*lane)->tally.runs)
            tally_arrival(&meeting, &(*lane)->tally, operation_of(*lane));
    }
    for (gpu_lane **lane = first; lane < end; lane++) {
        (*lane)->state = RUNS;
        if (is_barrier)
            (*lane)->memory.knows = pool;
        if ((*lane)->tally.runs)
            tally_departure(&meeting, &(*lane)->tally, operation_of(*lane), is_whole_warp);
    }
}

static bool try_warp_meeting(const gpu_lane *lane, lane_list *ready)
{
    gpu_lane *warp = warp_of(lane);
    const instruction *in = operation_of(lane);
    uint32_t *waiting = &lane->block->waiting_in_warp[lane->index / WARP];
    uint32_t group = lane->sync_mask & lane->block->alive_in_warp[lane->index / WARP];
    uint64_t offered[WARP];
    if (group & ~*waiting)
        return true;
    EACH_LANE (i, group) {
        const instruction *other = operation_of(&warp[i]);
        if (warp[i].sync_mask != lane->sync_mask || other->op != in->op ||
            other->variant != in->variant || other->inner_op != in->inner_op)
            return true;
        offered[i] = in->type.bits ? as_type(operand_of(&warp[i], 1), in->type) : 0;
    }
    *waiting &= ~group;
    EACH_LANE (i, group)
        ready->lanes[ready->count++] = &warp[i];
    dismiss(ready, (uint32_t)__builtin_popcount(group), in->op == OP_SYNC_WARP,
            lane->sync_mask == UINT32_MAX);
    if (in->op == OP_VOTE)
        vote(warp, group, in->variant);
    else if (in->op == OP_MATCH)
        match(warp, group, offered, in->variant);
    else if (in->op == OP_REDUX)
        reduce(warp, group, offered, in);
    return in->op != OP_SHFL || shuffle(warp, group, offered);
}

static bool try_block_barrier(gpu_block *block, lane_list *ready)
{
    if (block->at_barrier == 0 || block->at_barrier < block->alive)
        return true;
    gpu_lane **first = ready->lanes + ready->count;
    uint32_t ayes = 0;
    for (gpu_lane *lane = block->lanes; lane < block->lanes + block->threads; lane++) {
        if (lane->state == HAS_ENDED)
            continue;
        ready->lanes[ready->count++] = lane;
        ayes += predicate_of(lane, 2);
        if ((uint32_t)operand_of(lane, 1) != (uint32_t)operand_of(*first, 1))
            return fault("deadlock: a block's lanes wait at different barriers");
    }
    dismiss(ready, block->alive, true, true);
    for (gpu_lane **lane = first; lane < first + block->alive; lane++) {
        unsigned op = operation_of(*lane)->inner_op;
        set_result(*lane, op == OP_ADD ? ayes : op == OP_OR ? ayes > 0 : ayes == block->alive, 0);
    }
    block->at_barrier = 0;
    return true;
}

bool lane_arrive(gpu_lane *lane, lane_list *ready)
{
    unsigned op = operation_of(lane)->op;
    if (op == OP_ACTIVE_MASK) {
        lane->state = GATHERS;
        return true;
    }
    if (op == OP_SYNC_BLOCK) {
        lane->state = AT_BLOCK_BARRIER;
        lane->block->at_barrier++;
        return try_block_barrier(lane->block, ready);
    }
    uint32_t bit = 1U << lane->index % WARP;
    lane->sync_mask = (uint32_t)operand_of(lane, op == OP_SHFL ? 4 : op == OP_SYNC_WARP ? 0 : 2);
    if (!(lane->sync_mask & bit))
        return fault("bad mask: %#x leaves out the lane that gives it, %#x", lane->sync_mask, bit);
    lane->state = AT_WARP_MEETING;
    lane->block->waiting_in_warp[lane->index / WARP] |= bit;
    return try_warp_meeting(lane, ready);
}

bool lane_leave(gpu_lane *lane, lane_list *ready)
{
    gpu_block *block = lane->block;
    lane->state = HAS_ENDED;
    memory_end_lane(&lane->memory);
    block->alive--;
    block->alive_in_warp[lane->index / WARP] &= ~(1U << lane->index % WARP);
    gpu_lane *warp = warp_of(lane);
    EACH_LANE (i, block->waiting_in_warp[lane->index / WARP])
        if (warp[i].state == AT_WARP_MEETING && !try_warp_meeting(&warp[i], ready))
            return false;
    return try_block_barrier(block, ready);
}

void lane_finish_gathering(gpu_lane *lane)
{
    gpu_lane *warp = warp_of(lane);
    uint32_t group = 0;
    EACH_LANE (i, lane->block->alive_in_warp[lane->index / WARP])
        group |= (uint32_t)(warp[i].state == GATHERS && warp[i].at == lane->at) << i;
    EACH_LANE (i, group) {
        set_result(&warp[i], group, false);
        warp[i].state = RUNS;
    }
}
