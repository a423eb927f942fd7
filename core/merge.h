/* What each ws_merge does. It knows no table, so the library uses it too.
 *
 * Internal to the kit. */
#ifndef WS_CORE_MERGE_H
#define WS_CORE_MERGE_H

#include <string.h>
#include <warpspeed/warpspeed.h>

#include "core/function.h"

WS_FN double ws_double_of(uint64_t bits)
{
    double number;
    memcpy(&number, &bits, sizeof number);
    return number;
}

WS_FN uint64_t ws_bits_of(double number)
{
    uint64_t bits;
    memcpy(&bits, &number, sizeof bits);
    return bits;
}

WS_FN uint64_t ws_add_doubles(uint64_t a, uint64_t b)
{
    return ws_bits_of(ws_double_of(a) + ws_double_of(b));
}

/* An integer that is ordered as the double is. */
WS_FN int64_t ws_rank_of_double(uint64_t bits)
{
    return (int64_t)bits < 0 ? (int64_t)bits ^ INT64_MAX : (int64_t)bits;
}

WS_FN bool ws_is_nan(uint64_t bits)
{
    return bits << 1 > UINT64_C(0x7ff) << 53;
}

/* WS_MERGE_MIN_I64 to WS_MERGE_MAX_F64 */
WS_FN uint64_t ws_signed_extreme(ws_merge merge, uint64_t old, uint64_t value)
{
    bool is_less = (int64_t)value < (int64_t)old;
    if (merge >= WS_MERGE_MIN_F64) {
        if (ws_is_nan(value) || ws_is_nan(old))
            return ws_is_nan(value) ? old : value;
        is_less = ws_rank_of_double(value) < ws_rank_of_double(old);
    }
    return is_less == (merge == WS_MERGE_MIN_I64 || merge == WS_MERGE_MIN_F64) ? value : old;
}

WS_FN uint64_t ws_merged(ws_merge merge, uint64_t old, uint64_t value)
{
    if (merge == WS_MERGE_REPLACE)
        return value;
    if (merge == WS_MERGE_ADD)
        return old + value;
    if (merge == WS_MERGE_ADD_F64)
        return ws_add_doubles(old, value);
    if (merge > WS_MERGE_ADD_F64)
        return ws_signed_extreme(merge, old, value);
    if (merge == WS_MERGE_AND)
        return old & value;
    if (merge == WS_MERGE_OR)
        return old | value;
    return (merge == WS_MERGE_MIN && value < old) || (merge == WS_MERGE_MAX && value > old) ? value
                                                                                            : old;
}

/* Whether merging values among themselves first gives what merging them in turn would. A sum of
 * doubles depends on its grouping. */
WS_FN bool ws_can_regroup(ws_merge merge)
{
    return merge != WS_MERGE_ADD_F64;
}

#endif
