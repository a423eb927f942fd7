/* Converting a column from one type of number to another, exactly. */
#ifndef WS_LOADER_STEPS_CONVERT_STEPS_H
#define WS_LOADER_STEPS_CONVERT_STEPS_H

#include "core/merge.h"
#include "loader/steps/lanes.h"

#define THE_NAN UINT64_C(0x7ff8000000000000)

typedef struct conversion {
    ws_column from, to;
    uint64_t *rows_from_bad; /* from the first row that would change to the end, or 0 */
    uint64_t stand_in;       /* what such a row becomes, if `rows_from_bad` is NULL */
} conversion;

/* A number of any type, as a WS_TYPE_U64, _I64 or _F64. */
typedef struct wide_number {
    uint64_t bits;
    ws_type type;
} wide_number;

STEP_FN wide_number widened(uint64_t bits, ws_type type)
{
    wide_number number = {bits, type};
    return number;
}

STEP_FN wide_number load_number(const void *from, ws_type type)
{
    switch (type) {
    case WS_TYPE_U64:
    case WS_TYPE_I64:
        return widened(*(const uint64_t *)from, type);
    case WS_TYPE_F64:
    case WS_TYPE_F64_KEY:
        return widened(*(const uint64_t *)from, WS_TYPE_F64);
    case WS_TYPE_U32:
        return widened(*(const uint32_t *)from, WS_TYPE_I64);
    case WS_TYPE_I32:
        return widened((uint64_t) * (const int32_t *)from, WS_TYPE_I64);
    case WS_TYPE_F32:
        return widened(ws_bits_of((double)*(const float *)from), WS_TYPE_F64);
    case WS_TYPE_U16:
        return widened(*(const uint16_t *)from, WS_TYPE_I64);
    case WS_TYPE_I16:
        return widened((uint64_t) * (const int16_t *)from, WS_TYPE_I64);
    case WS_TYPE_U8:
        return widened(*(const uint8_t *)from, WS_TYPE_I64);
    case WS_TYPE_I8:
        return widened((uint64_t) * (const int8_t *)from, WS_TYPE_I64);
    case WS_TYPE_BOOL:
        return widened(*(const uint8_t *)from != 0, WS_TYPE_I64);
    default:
        return widened(*(const int8_t *)from == WS_OK, WS_TYPE_I64);
    }
}

/* These three return whether the number is still the same. */
STEP_FN bool make_whole(wide_number *number)
{
    if (number->type != WS_TYPE_F64)
        return true;
    double real = ws_double_of(number->bits);
    if (real >= 0x1p63 && real < 0x1p64) {
        *number = widened((uint64_t)real, WS_TYPE_U64);
        return true;
    }
    int64_t whole = real >= -0x1p63 && real < 0x1p63 ? (int64_t)real : 0;
    *number = widened((uint64_t)whole, WS_TYPE_I64);
    return (double)whole == real;
}

STEP_FN bool make_real(wide_number *number)
{
    if (number->type == WS_TYPE_F64)
        return true;
    bool is_negative = number->type == WS_TYPE_I64 && (int64_t)number->bits < 0;
    uint64_t size = is_negative ? 0 - number->bits : number->bits;
    *number = widened(ws_bits_of(is_negative ? -(double)size : (double)size), WS_TYPE_F64);
    return size >> 53 < (size & (0 - size)) || size == 0; /* its set bits span at most 53 */
}

STEP_FN bool make_whole_within(wide_number *number, int64_t least, uint64_t most)
{
    if (!make_whole(number))
        return false;
    bool is_negative = number->type == WS_TYPE_I64 && (int64_t)number->bits < 0;
    return is_negative ? (int64_t)number->bits >= least : number->bits <= most;
}

STEP_FN bool fit_number(wide_number *number, ws_type type)
{
    switch (type) {
    case WS_TYPE_U64:
        return make_whole_within(number, 0, UINT64_MAX);
    case WS_TYPE_I64:
        return make_whole_within(number, INT64_MIN, INT64_MAX);
    case WS_TYPE_F64:
    case WS_TYPE_F64_KEY:
        return make_real(number);
    case WS_TYPE_U32:
        return make_whole_within(number, 0, UINT32_MAX);
    case WS_TYPE_I32:
        return make_whole_within(number, INT32_MIN, INT32_MAX);
    case WS_TYPE_F32:
        return make_real(number) &&
               (ws_is_nan(number->bits) ||
                (double)(float)ws_double_of(number->bits) == ws_double_of(number->bits));
    case WS_TYPE_U16:
        return make_whole_within(number, 0, UINT16_MAX);
    case WS_TYPE_I16:
        return make_whole_within(number, INT16_MIN, INT16_MAX);
    case WS_TYPE_U8:
        return make_whole_within(number, 0, UINT8_MAX);
    case WS_TYPE_I8:
        return make_whole_within(number, INT8_MIN, INT8_MAX);
    default:
        return make_whole_within(number, 0, 1);
    }
}

STEP_FN unsigned bytes_of(ws_type type)
{
    return type < WS_TYPE_U32 ? 8 : type < WS_TYPE_U16 ? 4 : type < WS_TYPE_U8 ? 2 : 1;
}

/* Whether it can hold rows or codes, with all ones for none. */
static inline bool can_hold_rows(ws_type type)
{
    return type == WS_TYPE_U64 || type == WS_TYPE_I64 || type == WS_TYPE_I32 ||
           type == WS_TYPE_I16 || type == WS_TYPE_I8;
}

/* Equal doubles get equal bits. */
STEP_FN uint64_t bits_of_double_key(uint64_t bits)
{
    return ws_is_nan(bits) ? THE_NAN : bits << 1 == 0 ? 0 : bits;
}

STEP_FN void store_number(void *to, ws_type type, uint64_t bits)
{
    if (type == WS_TYPE_F64_KEY)
        *(uint64_t *)to = bits_of_double_key(bits);
    else if (type == WS_TYPE_F32)
        *(float *)to = (float)ws_double_of(bits);
    else if (bytes_of(type) == 8)
        *(uint64_t *)to = bits;
    else if (bytes_of(type) == 4)
        *(uint32_t *)to = (uint32_t)bits;
    else if (bytes_of(type) == 2)
        *(uint16_t *)to = (uint16_t)bits;
    else
        *(uint8_t *)to = (uint8_t)bits;
}

STEP_FN void convert_as(conversion c, ws_type from, ws_type to, span own, uint64_t count)
{
    EACH_ITEM(i, own)
    {
        wide_number number = load_number((char *)c.from.data + (int64_t)i * c.from.stride, from);
        bool fits = fit_number(&number, to);
        if (!fits && c.rows_from_bad) {
            raise_wide_to(c.rows_from_bad, count - i);
            return;
        }
        if (c.to.data)
            store_number((char *)c.to.data + (int64_t)i * c.to.stride, fits ? to : WS_TYPE_U64,
                         fits ? number.bits : c.stand_in);
    }
}

/* On the CPU, in vectors, if the results lie side by side. Returns the rest of the span. */
STEP_FN span convert_blocks_of_results(conversion c, span own)
{
    uint8_t block[16];
    for (;
         c.to.data && c.from.stride == 1 && c.to.stride == 1 && own.end - own.first >= sizeof block;
         own.first += sizeof block) {
        memcpy(block, (const uint8_t *)c.from.data + own.first, sizeof block);
        for (size_t i = 0; i < sizeof block; i++)
            block[i] = (uint8_t)load_number(block + i, WS_TYPE_FOUND).bits;
        memcpy((uint8_t *)c.to.data + own.first, block, sizeof block);
    }
    return own;
}

/* A CPU would spend its time choosing, so the commonest pairs get loops of their own. */
WHOLE_STEP void convert_span(conversion c, span own, uint64_t count)
{
    ws_type from = c.from.type, to = c.to.type;
    if (WS_ON_CPU && from == WS_TYPE_I32 && to == WS_TYPE_I64)
        convert_as(c, WS_TYPE_I32, WS_TYPE_I64, own, count);
    else if (WS_ON_CPU && from == WS_TYPE_F64 && to == WS_TYPE_F64_KEY)
        convert_as(c, WS_TYPE_F64, WS_TYPE_F64_KEY, own, count);
    else if (WS_ON_CPU && from == WS_TYPE_FOUND && to == WS_TYPE_BOOL)
        convert_as(c, WS_TYPE_FOUND, WS_TYPE_BOOL, convert_blocks_of_results(c, own), count);
    else
        convert_as(c, from, to, own, count);
}

/* The source has a byte for each word of the destination. A mask chooses, since a branch on whether
 * a key was found could not be predicted. */
WHOLE_STEP void fill_unless(conversion c, span own)
{
    EACH_ITEM(i, own)
    {
        uint64_t *word = (uint64_t *)c.to.data + i;
        uint64_t replaced = 0 - (uint64_t) !((const uint8_t *)c.from.data)[i];
        *word ^= (*word ^ c.stand_in) & replaced;
    }
}

#endif
