/* Giving keys dense numbers, and aggregating values by key.
 *
 * These calls block, but see ws_set_stream(). Their answers are the same on every run, design,
 * thread count and back end. On a CUDA table each array may be in host or device memory, and device
 * arrays stay on the device. */
#ifndef WARPSPEED_NUMBERING_H
#define WARPSPEED_NUMBERING_H

#include "columns.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Puts each key's number in `numbers`. Keys are numbered 0, 1, 2... with no gaps, in order of first
 * appearance, and a key's number is stored as its value. The table must be insert-only, and must
 * get its keys only from the calls in this header or from ws_load(). These calls run one at a time
 * on a table, while queries may go on beside them.
 *
 * The call stops with WS_ERR_FULL at the first new key that is past the capacity. The keys before
 * that one have their numbers. After that or any other failure the table's numbers still have no
 * gaps, so you can remove the cause and repeat the call, unless `numbers` was the same array as
 * `keys`. */
WS_API ws_status ws_number_batch(ws_table *table, size_t n, const uint64_t *keys,
                                 uint64_t *numbers);

/* As ws_number_batch(), and also gives the keys that were new, in the order of their numbers.
 * `new_keys` must have room for `n` keys, and a call that succeeds or finds the table full writes
 * only the first `*count`. Those are right after a failure too. `numbers` may be NULL. */
WS_API ws_status ws_number_new_keys(ws_table *table, size_t n, const uint64_t *keys,
                                    uint64_t *numbers, uint64_t *new_keys, size_t *count);

#define WS_MAX_NUMBERED_ONCE (1 << 24)

/* Gives what ws_number_new_keys() would in an empty table, with no table, on this thread alone. The
 * arrays are in host memory. Up to about 100,000 keys, that is faster than opening a table. */
WS_API ws_status ws_number_once(size_t n, const uint64_t *keys, uint64_t *numbers,
                                uint64_t *new_keys, size_t *count);

typedef enum ws_aggregate {
    WS_AGGREGATE_SUM = 0, /* integers wrap */
    WS_AGGREGATE_MIN = 1,
    WS_AGGREGATE_MAX = 2,
    WS_AGGREGATE_COUNT = 3, /* as a uint64_t; it counts rows if `values` is NULL */
    /* The rest are only for ws_aggregate_groups(). */
    WS_AGGREGATE_MEAN = 4,
    WS_AGGREGATE_VARIANCE = 5,
    WS_AGGREGATE_FIRST = 6,
    WS_AGGREGATE_LAST = 7
} ws_aggregate;

/* Numbers the keys as ws_number_new_keys() does, and aggregates each row's value into
 * totals[number]. `type` is WS_TYPE_U64, WS_TYPE_I64 or WS_TYPE_F64, and NaNs are skipped.
 *
 * `totals` must be in the same memory as the table, with room for the table's size plus `n`. It may
 * hold the totals of earlier calls, which are carried on. After a failure every numbered key has a
 * total, which lacks some rows: use ws_group_from() if you must carry on. The CPU adds doubles in
 * the order of the rows, and a GPU adds them in any order. */
WS_API ws_status ws_group_batch(ws_table *table, size_t n, const uint64_t *keys, const void *values,
                                ws_type type, ws_aggregate aggregate, void *totals,
                                uint64_t *new_keys, size_t *count);

/* As ws_group_batch(), of the rows from `*next_row` on. Even if it fails, it leaves `*next_row` at
 * the first row that is not in the totals. So repeating the call carries on to the right answer. */
WS_API ws_status ws_group_from(ws_table *table, size_t n, const uint64_t *keys, const void *values,
                               ws_type type, ws_aggregate aggregate, void *totals,
                               uint64_t *new_keys, size_t *count, size_t *next_row);

#ifdef __cplusplus
}
#endif
#endif
