/* The interpreter. */
#include "lane.h"

#include <string.h>

#include "arithmetic.h"
#include "floats.h"

enum { LONGEST_TURN = 4096 };

static void repack(uint64_t *r, const instruction *in)
{
    char bytes[16] = {0};
    size_t whole = in->type.bits / 8U, part = whole / in->vector;
    if (in->op == OP_UNPACK)
        memcpy(bytes, &r[in->operand[in->vector]], whole);
    for (size_t i = 0; i < in->vector; i++) {
        if (in->op == OP_UNPACK)
            memcpy(&r[in->operand[i]], bytes + i * part, part);
        else
            memcpy(bytes + i * part, &r[in->operand[1 + i]], part);
    }
    if (in->op == OP_PACK)
        memcpy(&r[in->operand[0]], bytes, whole);
}

/* False if the lane goes straight on. */
static bool stops_at(gpu_lane *lane, const instruction *in, stop_reason *reason)
{
    uint64_t *r = lane->registers;
    const int32_t *o = in->operand;
    bool is_private = false;
    lane->at = in + 1;
    *reason = ACCESSED;
    if (in->op == OP_FLOAT)
        r[o[0]] = compute_float(in, r[o[1]], r[o[2]], r[o[3]]);
    else if (in->op == OP_CARRY)
        r[o[0]] = compute_with_carry(in, r[o[1]], r[o[2]], r[o[3]], &r[REG_CARRY]);
    else if (in->op == OP_PACK || in->op == OP_UNPACK)
        repack(r, in);
    else if (in->op == OP_FENCE)
        memory_fence(&lane->memory, in);
    else if (in->op >= OP_LD && in->op <= OP_ATOM)
        *reason = lane_access(lane, in, &is_private) ? ACCESSED : FAULTED;
    else if (in->op == OP_TRAP)
        *reason = fault("the kernel trapped") ? ACCESSED : FAULTED;
    else
        *reason = in->op == OP_SLEEP ? SLEPT : in->op == OP_RET ? RETURNED : WAITING;
    return *reason == FAULTED || (in->op > OP_BRA && !is_private);
}

HOT stop_reason run(gpu_lane *lane, bool tallies)
{
    uint64_t *r = lane->registers, done = 1;
    const instruction *code = lane->block->l->k->code, *in = lane->at;
    for (stop_reason reason; done < LONGEST_TURN; done++, in++) {
        const int32_t *o = in->operand;
        bool is_skipped = (r[in->guard] != 0) == in->guard_is_negated;
        if (tallies)
            tally_instruction(&lane->tally, in, (int32_t)(in - code), is_skipped);
        if (is_skipped)
            continue;
        if (in->op <= LAST_INTEGER_ARITHMETIC) {
            r[o[0]] = compute(in->op, in, r[o[1]], r[o[2]], r[o[3]], r[o[4]]);
        } else if (in->op == OP_BRA) {
            in = code + in->offset - 1;
        } else if (stops_at(lane, in, &reason)) {
            counts.instructions += done;
            return reason;
        }
    }
    counts.instructions += done - 1;
    lane->at = in;
    return SLEPT;
}

stop_reason lane_run(gpu_lane *lane)
{
    return lane->tally.runs ? run(lane, true) : run(lane, false);
}
