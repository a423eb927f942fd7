/* Converting columns of other numeric types to and from the 64 bits that tables hold. */
#ifndef WARPSPEED_COLUMNS_H
#define WARPSPEED_COLUMNS_H

#include "types.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef enum ws_type {
    WS_TYPE_U64 = 0,
    WS_TYPE_I64 = 1,
    WS_TYPE_F64 = 2,
    /* Doubles for use as keys, so that equal ones have equal bits: -0 is written as 0, and all NaNs
     * are written alike. */
    WS_TYPE_F64_KEY = 3,
    WS_TYPE_U32 = 4,
    WS_TYPE_I32 = 5,
    WS_TYPE_F32 = 6,
    WS_TYPE_U16 = 7,
    WS_TYPE_I16 = 8,
    WS_TYPE_U8 = 9,
    WS_TYPE_I8 = 10,
    WS_TYPE_BOOL = 11,
    WS_TYPE_FOUND = 12, /* a batch's results, as a source only: WS_OK reads as 1, and others 0 */
    WS_TYPE_STRING = 13 /* any bytes; only a dictionary's column can have it */
} ws_type;

/* A strided array of numbers. `data` and `stride` are multiples of the type's size. */
typedef struct ws_column {
    void *data;
    int64_t stride; /* in bytes */
    ws_type type;
} ws_column;

/* Copies `n` numbers from one column to another, converting their type, and blocks until done. The
 * table only says where the columns are and where the work runs; its contents are not touched. The
 * columns may be the same memory, but must not overlap in any other way. If `to.data` is NULL, the
 * numbers are only checked.
 *
 * If a number cannot be held exactly, the call fails with WS_ERR_INVALID and sets `*bad_row` to the
 * first such row. Otherwise `*bad_row` is `n`. `bad_row` may be NULL. */
WS_API ws_status ws_convert(ws_table *table, size_t n, ws_column from, ws_column to,
                            uint64_t *bad_row);

/* As ws_convert(), to a type of 64 bits, and writes the bits of `stand_in` for each number that
 * cannot be held exactly. With a key that a table lacks, such numbers are then simply not found. */
WS_API ws_status ws_convert_or(ws_table *table, size_t n, ws_column from, ws_column to,
                               uint64_t stand_in);

/* Writes `bits` over each of the `n` words whose byte in `is_kept` is 0, as a default for the keys
 * that a query did not find. It blocks, and uses the table as ws_convert() does. */
WS_API ws_status ws_fill_unless(ws_table *table, size_t n, uint64_t *words, const uint8_t *is_kept,
                                uint64_t bits);

#ifdef __cplusplus
}
#endif
#endif
