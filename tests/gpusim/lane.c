/* The interpreter. */
#include "lane.h"

#include <string.h>

#include "arithmetic.h"
#include "counters.h"

enum { LONGEST_TURN = 4096 };

static void set_from_memory(uint64_t *r, int32_t target, const uint64_t *data, value_type type)
{
    if (type.bits == 128)
        memcpy(&r[target], data, 16);
    else
        r[target] = as_type(data[0], type);
}

static bool load_parameter(uint64_t *r, const instruction *in, const launch *l)
{
    uint64_t bytes = in->type.bits / 8U, at = r[in->operand[in->vector]] + (uint64_t)in->offset;
    if (at > l->k->parameter_bytes || at + bytes * in->vector > l->k->parameter_bytes)
        return fault("out-of-bounds read of a parameter");
    for (int i = 0; i < in->vector; i++, at += bytes) {
        uint64_t data[2] = {0};
        memcpy(data, l->parameters + at, bytes);
        set_from_memory(r, in->operand[i], data, in->type);
    }
    return true;
}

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

/* A vector's elements are separate accesses, as in PTX. */
static bool access_memory(gpu_lane *lane, const instruction *in, const launch *l)
{
    uint64_t *r = lane->registers;
    const int32_t *operand = in->operand;
    uint64_t address = r[operand[in->op == OP_ST ? 0 : in->vector]] + (uint64_t)in->offset;
    uint32_t bytes = in->type.bits / 8U;
    memory_access access;
    if (!memory_locate(address, bytes * in->vector, &access))
        return false;
    if (lane->runs) {
        uint64_t pc = (uint64_t)(in - l->k->code);
        counters_add_access(lane->memory.thread / WARP << 40 ^ pc << 24 ^ lane->runs[pc], address);
    }
    access.bytes = bytes;
    for (int i = 0; i < in->vector; i++, access.offset += bytes) {
        if (in->op == OP_ST) {
            memcpy(access.data, &r[operand[1 + i]], bytes);
            if (!memory_store(&lane->memory, &access, in->order))
                return false;
            continue;
        }
        counts.atomics += in->op == OP_ATOM;
        if (in->op == OP_LD
                ? !memory_load(&lane->memory, &access, in->order)
                : !memory_atomic(&lane->memory, &access, in, r[operand[2]], r[operand[3]]))
            return false;
        set_from_memory(r, operand[i], access.data, in->type);
    }
    return true;
}

static stop_reason stop_at(gpu_lane *lane, const instruction *in, const launch *l)
{
    lane->at = in + 1;
    switch (in->op) {
    case OP_LD:
    case OP_ST:
    case OP_ATOM:
        return access_memory(lane, in, l) ? ACCESSED : FAULTED;
    case OP_FENCE:
        if (!memory_drain(&lane->memory))
            return FAULTED;
        lane->memory.horizon = memory_now();
        return ACCESSED;
    case OP_SLEEP:
        return SLEPT;
    case OP_RET:
        lane->at = in;
        return RETURNED;
    case OP_TRAP:
        fault("the kernel trapped");
        return FAULTED;
    default:
        lane->sync_mask = (uint32_t)lane->registers[in->operand[in->op == OP_SHFL   ? 4
                                                                : in->op == OP_VOTE ? 2
                                                                                    : 0]];
        if (lane->sync_mask & lane->bit)
            return WAITING;
        fault("bad mask: %#x leaves out the lane that gives it, %#x", lane->sync_mask, lane->bit);
        return FAULTED;
    }
}

stop_reason lane_run(gpu_lane *lane, const launch *l)
{
    uint64_t *r = lane->registers;
    const instruction *code = l->k->code, *in = lane->at;
    for (uint64_t done = 1; done <= LONGEST_TURN; done++, in++) {
        if (lane->runs)
            lane->runs[in - code]++;
        const int32_t *o = in->operand;
        if ((r[in->guard] != 0) == in->guard_is_negated)
            continue;
        if (in->op <= LAST_ARITHMETIC) {
            r[o[0]] = compute(in->op, in, r[o[1]], r[o[2]], r[o[3]], r[o[4]]);
        } else if (in->op == OP_BRA) {
            in = code + in->offset - 1;
        } else if (in->op == OP_PACK || in->op == OP_UNPACK) {
            repack(r, in);
        } else if (in->op != OP_LD_PARAM) {
            counts.instructions += done;
            return stop_at(lane, in, l);
        } else if (!load_parameter(r, in, l)) {
            return FAULTED;
        }
    }
    counts.instructions += LONGEST_TURN;
    lane->at = in;
    return SLEPT;
}
