/* Aggregating values by the rows that a dictionary or a numbering gave their keys. */
#ifndef WARPSPEED_GROUPS_H
#define WARPSPEED_GROUPS_H

#include "key_columns.h"
#include "numbering.h"

#ifdef __cplusplus
extern "C" {
#endif

#define WS_MAX_GROUPED_VALUES UINT64_C(0xffffffff)

/* Nulls and NaNs among the values are skipped. A result has 8 bytes. It is a double for a mean, a
 * variance or floating values; a uint64_t for a count or values of WS_TYPE_U64; and else an
 * int64_t.
 *
 * A group with no values has a sum and a count of 0. Its other results are NaNs if they are
 * doubles, and else mean nothing. */
typedef struct ws_grouped_values {
    uint32_t size;
    ws_aggregate aggregate;
    uint64_t length, group_count;
    /* Each value's group. A code that is negative, or `group_count` or more, is in none. */
    const void *codes;
    ws_type code_type; /* WS_TYPE_U64, or a signed integer */
    uint32_t ddof;     /* a variance is divided by the count less this */
    /* `length` of WS_KEY_NUMBERS, all of one type. If it is NULL, a count is of the codes. */
    const ws_key_column *values;
    void *results;     /* one for each group */
    uint8_t *is_empty; /* NULL, or gets 1 for each group with no values, and else 0 */
} ws_grouped_values;
#define WS_GROUPED_VALUES_INIT WS_SIZED_INIT(ws_grouped_values)

/* The table only says where the work runs, and its contents are not touched. On CUDA each array may
 * be in host or device memory. The call blocks, but see ws_set_stream().
 *
 * Floats are added in fixed point, so a sum is the same in any order, for any thread count and on
 * both back ends. With fewer than 2^b values in all, each is first rounded by at most 2^(2b - 124)
 * of the largest in its group, or by 2^-100 of it if that is more. */
WS_API ws_status ws_aggregate_groups(ws_table *table, const ws_grouped_values *grouped);

#ifdef __cplusplus
}
#endif
#endif
