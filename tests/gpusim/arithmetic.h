/* What PTX's integer instructions compute. A register may hold anything above its type's width. */
#ifndef GPUSIM_ARITHMETIC_H
#define GPUSIM_ARITHMETIC_H

#include "ptx.h"

#define HOT static inline __attribute__((always_inline, unused))

HOT uint64_t as_type(uint64_t value, value_type type)
{
    unsigned spare = 64U - type.bits;
    return type.is_signed ? (uint64_t)((int64_t)(value << spare) >> spare)
                          : value << spare >> spare;
}

HOT bool is_less(uint64_t a, uint64_t b, value_type type)
{
    return type.is_signed ? (int64_t)a < (int64_t)b : a < b;
}

HOT bool compare(const instruction *in, uint64_t a, uint64_t b)
{
    switch (in->variant) {
    case EQ:
        return a == b;
    case NE:
        return a != b;
    case LT:
        return is_less(a, b, in->type);
    case LE:
        return !is_less(b, a, in->type);
    case GT:
        return is_less(b, a, in->type);
    default:
        return !is_less(a, b, in->type);
    }
}

HOT uint64_t multiply(const instruction *in, uint64_t a, uint64_t b)
{
    if (in->variant != HIGH)
        return a * b;
    if (in->type.is_signed)
        return (uint64_t)(__extension__((__int128)(int64_t)a * (int64_t)b) >> in->type.bits);
    return (uint64_t)(__extension__((unsigned __int128)a * b) >> in->type.bits);
}

/* PTX leaves division by zero unspecified, and does not trap. */
static inline uint64_t divide(const instruction *in, uint64_t a, uint64_t b)
{
    uint64_t quotient = b == 0                ? UINT64_MAX
                        : !in->type.is_signed ? a / b
                        : b == UINT64_MAX     ? -a
                                              : (uint64_t)((int64_t)a / (int64_t)b);
    return in->op == OP_DIV ? quotient : a - quotient * b;
}

HOT uint64_t shift_right(uint64_t a, uint32_t by, value_type type)
{
    if (type.is_signed)
        return (uint64_t)((int64_t)a >> (by < 63 ? by : 63));
    return by < 64 ? a >> by : 0;
}

static inline uint64_t low_bits(uint64_t count)
{
    return count >= 64 ? UINT64_MAX : (UINT64_C(1) << count) - 1;
}

static inline uint64_t funnel_shift(const instruction *in, uint64_t both, uint32_t by)
{
    by = !(in->modifiers & CLAMPS) ? by & 31 : by < 32 ? by : 32;
    return in->variant == LEFT ? both << by >> 32 : both >> by;
}

static inline uint64_t permute(uint64_t bytes, uint64_t selectors)
{
    uint64_t result = 0;
    for (unsigned i = 0; i < 4; i++, selectors >>= 4) {
        uint64_t byte = bytes >> 8 * (selectors & 7) & 0xff;
        result |= (selectors & 8 ? (byte >> 7) * 0xff : byte) << 8 * i;
    }
    return result;
}

static inline uint64_t look_up_bits(uint64_t a, uint64_t b, uint64_t c, uint64_t table)
{
    uint64_t result = 0;
    for (unsigned row = 0; row < 8; row++)
        if (table >> row & 1)
            result |= (row & 4 ? a : ~a) & (row & 2 ? b : ~b) & (row & 1 ? c : ~c);
    return result;
}

static inline uint64_t convert_address(const instruction *in, uint64_t address)
{
    uint64_t window = in->space == GLOBAL ? 0 : (uint64_t)in->space << SPACE_SHIFT;
    return in->modifiers & FROM_GENERIC ? address - window : address + window;
}

static inline uint64_t compute_with_carry(const instruction *in, uint64_t a, uint64_t b, uint64_t c,
                                          uint64_t *flag)
{
    if (in->inner_op == OP_MAD) {
        a = multiply(in, as_type(a, in->type), as_type(b, in->type));
        b = c;
    }
    __extension__ unsigned __int128 sum = a & low_bits(in->type.bits);
    uint64_t carry = in->modifiers & READS_CARRY ? *flag : 0;
    b &= low_bits(in->type.bits);
    sum = in->inner_op == OP_SUB ? sum - b - carry : sum + b + carry;
    if (in->modifiers & WRITES_CARRY)
        *flag = (uint64_t)(sum >> in->type.bits) & 1;
    return (uint64_t)sum;
}

static inline uint64_t compute_bits(const instruction *in, uint64_t a, uint64_t b, uint64_t c,
                                    uint64_t d)
{
    uint64_t bits = in->type.bits, result = 0;
    switch (in->op) {
    case OP_POPC:
        return (uint64_t)__builtin_popcountll(a);
    case OP_CLZ:
        return a ? (uint64_t)__builtin_clzll(a) - (64 - bits) : bits;
    case OP_BREV:
        for (uint64_t i = 0; i < bits; i++)
            result |= (a >> i & 1) << (bits - 1 - i);
        return result;
    case OP_BFIND:
        a = is_less(a, 0, in->type) ? ~a : a;
        result = a ? 63 - (uint64_t)__builtin_clzll(a) : UINT32_MAX;
        return a && in->variant == SHIFT_AMOUNT ? bits - 1 - result : result;
    case OP_SHF:
        return funnel_shift(in, b << 32 | a, (uint32_t)c);
    case OP_PRMT:
        return permute(b << 32 | a, c);
    case OP_LOP3:
        return look_up_bits(a, b, c, d);
    case OP_CVTA:
        return convert_address(in, a);
    case OP_ABS:
        return is_less(a, 0, in->type) ? -a : a;
    case OP_BFE:
        c = (c & 0xff) < 64 ? c & 0xff : 64;
        return c ? as_type(shift_right(a, b & 0xff, in->type),
                           (value_type){(uint8_t)c, in->type.is_signed, false})
                 : 0;
    default: /* OP_BFI */
        result = (c & 0xff) < 64 ? low_bits(d & 0xff) << (c & 0xff) : 0;
        return (b & ~result) | (a << (c & 63) & result);
    }
}

/* `op` is the instruction's own, or its inner one. */
HOT uint64_t compute(unsigned op, const instruction *in, uint64_t raw_a, uint64_t raw_b, uint64_t c,
                     uint64_t d)
{
    uint64_t a = as_type(raw_a, in->source_type), b = as_type(raw_b, in->source_type);
    switch (op) {
    case OP_MOV:
        return a;
    case OP_CVT:
        return as_type(a, in->type);
    case OP_ADD:
        return a + b;
    case OP_SUB:
        return a - b;
    case OP_MUL:
        return multiply(in, a, b);
    case OP_MAD:
        return multiply(in, a, b) + c;
    case OP_DIV:
    case OP_REM:
        return divide(in, a, b);
    case OP_NEG:
        return -a;
    case OP_MIN:
        return is_less(a, b, in->type) ? a : b;
    case OP_MAX:
        return is_less(a, b, in->type) ? b : a;
    case OP_AND:
        return a & b;
    case OP_OR:
        return a | b;
    case OP_XOR:
        return a ^ b;
    case OP_NOT:
        return as_type(~a, in->type);
    case OP_SHL:
        return (uint32_t)raw_b < 64 ? a << (uint32_t)raw_b : 0;
    case OP_SHR:
        return shift_right(a, (uint32_t)raw_b, in->type);
    case OP_SETP:
        return compare(in, a, b);
    case OP_SELP:
        return c ? a : b;
    case OP_CAS:
        return a == b ? c : a;
    case OP_EXCH:
        return b;
    case OP_INC:
        return a >= b ? 0 : a + 1;
    case OP_DEC:
        return a == 0 || a > b ? b : a - 1;
    default:
        return compute_bits(in, a, b, c, d);
    }
}

#endif
