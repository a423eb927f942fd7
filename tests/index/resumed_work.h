/* A numbering or a grouping that can be called again after any failure, until it is done. Row i has
 * the key i / 2 + 1 and the value i. */
#ifndef WS_TESTS_INDEX_RESUMED_WORK_H
#define WS_TESTS_INDEX_RESUMED_WORK_H

#include "tools/warpspeed/check/support.h"

typedef struct resumed_work {
    ws_table *table;
    size_t rows, next_row, keys_found;
    uint64_t *keys, *values, *numbers, *new_keys;
    uint64_t *totals; /* beside the table */
} resumed_work;

/* `rows` is even. The table starts too small, and grows. */
void begin_work(resumed_work *work, const char *design, ws_backend backend, size_t rows);
void end_work(resumed_work *work); /* which may be all zeros, and is left so */

ws_status resume_numbering(resumed_work *work);
void expect_right_numbers(const resumed_work *work);

ws_status resume_grouping(resumed_work *work);
void expect_right_totals(const resumed_work *work);

#endif
