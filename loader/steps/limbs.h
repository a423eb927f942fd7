/* A float as two integers, its limbs, which can be added in any order. Their units follow from the
 * largest exponent in the float's group. */
#ifndef WS_LOADER_STEPS_LIMBS_H
#define WS_LOADER_STEPS_LIMBS_H

#include "loader/steps/convert_steps.h"

enum { MOST_LIMB_BITS = 50 };

/* Exponents are biased, as in a double's bits. */
enum { MANTISSA_BITS = 52, NOT_FINITE = 0x7ff, SHRINKING_BITS = 128 };

/* A group whose largest exponent lies between these needs no special care. */
enum { TINY_EXPONENT = 2 * MOST_LIMB_BITS - MANTISSA_BITS, HUGE_EXPONENT = 1900 };

#define SIGN_BIT (UINT64_C(1) << 63)

STEP_FN double power_of_two(uint64_t exponent)
{
    return ws_double_of(exponent << MANTISSA_BITS);
}

/* The exponent of the doubles whose last bit is worth one unit of the group's high limb. */
STEP_FN uint64_t usual_exponent_of_limb(uint64_t largest, uint32_t limb_bits)
{
    return largest + MANTISSA_BITS + 1 - limb_bits;
}

/* The same for any group, even one whose largest exponent is extreme. */
STEP_FN uint64_t exponent_of_limb(uint64_t largest, uint32_t limb_bits)
{
    uint64_t least = 2 * limb_bits - MANTISSA_BITS; /* which makes the low limb's unit 2^-1074 */
    largest = largest > HUGE_EXPONENT ? largest - SHRINKING_BITS : largest;
    return usual_exponent_of_limb(largest < least ? least : largest, limb_bits);
}

STEP_FN bool is_extreme(uint64_t largest)
{
    return largest - TINY_EXPONENT > HUGE_EXPONENT - TINY_EXPONENT;
}

/* Adding a large constant rounds the value to that constant's last bit, and leaves the count of
 * such units in the sum's low bits. */
STEP_FN void split_at(double value, uint64_t exponent, uint32_t limb_bits, uint64_t *limbs)
{
    uint64_t high = (exponent << MANTISSA_BITS) + (UINT64_C(1) << 51);
    uint64_t low = high - ((uint64_t)limb_bits << MANTISSA_BITS);
    double rounded = value + ws_double_of(high);
    double rest = value - (rounded - ws_double_of(high));
    limbs[0] = ws_bits_of(rounded) - high;
    limbs[1] = ws_bits_of(rest + ws_double_of(low)) - low;
}

/* A group that is not finite counts its infinities instead. */
STEP_FN void split_into_limbs(double value, uint64_t largest, uint32_t limb_bits, uint64_t *limbs)
{
    uint64_t exponent = usual_exponent_of_limb(largest, limb_bits);
    if (__builtin_expect(is_extreme(largest), 0)) {
        const double most = 0x1.fffffffffffffp1023;
        limbs[0] = !(value <= most);
        limbs[1] = !(value >= -most);
        if (largest == NOT_FINITE)
            return;
        value *= largest > HUGE_EXPONENT ? 0x1p-128 : 1;
        exponent = exponent_of_limb(largest, limb_bits);
    }
    split_at(value, exponent, limb_bits, limbs);
}

/* high + low / 2^bits, with almost only one rounding. */
STEP_FN double sum_of_limbs(int64_t high, int64_t low, uint32_t bits)
{
    high += low >> bits;
    double rough = (double)high;
    double fraction = (double)(low & ((INT64_C(1) << bits) - 1)) * power_of_two(1023 - bits);
    return rough + ((double)(high - (int64_t)rough) + fraction);
}

STEP_FN double join_limbs(const uint64_t *limbs, uint64_t largest, uint32_t limb_bits,
                          double divisor)
{
    const uint64_t infinity = (uint64_t)NOT_FINITE << MANTISSA_BITS;
    if (largest == NOT_FINITE)
        return ws_double_of(!limbs[0] ? infinity | SIGN_BIT : limbs[1] ? THE_NAN : infinity);
    double sum = sum_of_limbs((int64_t)limbs[0], (int64_t)limbs[1], limb_bits) / divisor;
    sum = sum * 0x1p-52 * power_of_two(exponent_of_limb(largest, limb_bits));
    return largest > HUGE_EXPONENT ? sum * 0x1p128 : sum;
}

#endif
