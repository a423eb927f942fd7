#include "floats.h"

#include <fenv.h>
#include <float.h>
#include <math.h>
#include <string.h>

#include "arithmetic.h"

double number_of_bits(uint64_t bits, unsigned width)
{
    float narrow;
    double wide;
    memcpy(&narrow, &bits, sizeof narrow);
    memcpy(&wide, &bits, sizeof wide);
    return width == 32 ? (double)narrow : wide;
}

uint64_t bits_of_number(double number, unsigned width)
{
    float narrow = (float)number;
    uint64_t bits = 0;
    memcpy(&bits, width == 32 ? (void *)&narrow : (void *)&number, width == 32 ? 4 : 8);
    return width == 32 && isnan(number) ? 0x7fffffff : bits;
}

/* An atomic add of 32-bit floats always flushes in global memory. */
static double flushed(const instruction *in, double number, value_type type)
{
    bool flushes = (in->modifiers & FLUSHES) || (in->op == OP_ATOM && in->space != SHARED);
    return flushes && type.bits == 32 && fabs(number) < (double)FLT_MIN ? copysign(0, number)
                                                                        : number;
}

static bool compare_floats(const instruction *in, double a, double b)
{
    if (isunordered(a, b))
        return in->variant == UNORDERED || (in->modifiers & OR_UNORDERED);
    if (in->variant == ORDERED || in->variant == UNORDERED)
        return in->variant == ORDERED;
    return compare(in, a > b, b > a);
}

static uint64_t integer_of(double number, value_type type)
{
    double limit = ldexp(1, type.bits - type.is_signed);
    if (isnan(number))
        return type.bits == 64 ? UINT64_C(1) << 63 : 0;
    if (number >= limit)
        return low_bits(type.bits - (uint64_t)type.is_signed);
    return type.is_signed ? (uint64_t)(int64_t)fmax(number, -limit) : (uint64_t)fmax(number, 0);
}

/* Straight to its width, so that it is rounded once. */
static double float_of(uint64_t integer, const instruction *in)
{
    if (in->type.bits == 32)
        return (double)(in->source_type.is_signed ? (float)(int64_t)integer : (float)integer);
    return in->source_type.is_signed ? (double)(int64_t)integer : (double)integer;
}

static double least(double a, double b)
{
    return a == b && signbit(b) ? b : a == b ? a : fmin(a, b);
}

/* A double is wide enough that rounding it again gives the right float, but for a fused add. */
static double calculate(const instruction *in, double a, double b, double c)
{
    switch (in->inner_op) {
    case OP_ADD:
        return a + b;
    case OP_SUB:
        return a - b;
    case OP_MUL:
        return a * b;
    case OP_MAD:
        return in->type.bits == 32 ? (double)fmaf((float)a, (float)b, (float)c) : fma(a, b, c);
    case OP_DIV:
        return a / b;
    case OP_NEG:
        return -a;
    case OP_ABS:
        return fabs(a);
    case OP_MIN:
        return least(a, b);
    case OP_MAX:
        return -least(-a, -b);
    case OP_COPYSIGN:
        return copysign(b, a);
    case OP_RCP:
        return 1 / a;
    case OP_SQRT:
        return sqrt(a);
    case OP_RSQRT:
        return 1 / sqrt(a);
    case OP_EX2:
        return exp2(a);
    case OP_LG2:
        return log2(a);
    case OP_SIN:
        return sin(a);
    case OP_COS:
        return cos(a);
    case OP_TANH:
        return tanh(a);
    default: /* OP_CVT */
        return in->modifiers & TO_INTEGER ? nearbyint(a) : a;
    }
}

/* Apart, so that nothing moves across a change of rounding. */
static __attribute__((noinline)) uint64_t compute_rounded(const instruction *in,
                                                          const volatile uint64_t *sources)
{
    double x[3];
    for (int i = 0; i < 3; i++)
        x[i] = flushed(in, number_of_bits(sources[i], in->source_type.bits), in->source_type);
    if (in->inner_op == OP_SETP)
        return compare_floats(in, x[0], x[1]);
    double result = in->source_type.is_float ? calculate(in, x[0], x[1], x[2])
                                             : float_of(as_type(sources[0], in->source_type), in);
    if (!in->type.is_float)
        return integer_of(result, in->type);
    if (in->modifiers & SATURATES)
        result = result > 0 ? fmin(result, 1) : 0;
    result = in->type.bits == 32 ? (double)(float)result : result;
    return bits_of_number(flushed(in, result, in->type), in->type.bits);
}

uint64_t compute_float(const instruction *in, uint64_t a, uint64_t b, uint64_t c)
{
    static const int modes[] = {FE_TONEAREST, FE_TOWARDZERO, FE_DOWNWARD, FE_UPWARD};
    int host_mode = fegetround();
    fesetround(modes[in->rounding]);
    uint64_t result = compute_rounded(in, (const uint64_t[]){a, b, c});
    fesetround(host_mode);
    return result;
}
