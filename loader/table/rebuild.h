/* Replacing a table's storage with a new one that has the same pairs. */
#ifndef WS_LOADER_TABLE_REBUILD_H
#define WS_LOADER_TABLE_REBUILD_H

#include "loader/table/table.h"

/* Keys that were picked by their hashes, as the first of ws_export_fast() are, crowd some buckets
 * however few they are. So a rebuild whose pairs do not fit is attempted again: first with another
 * seed, and then with spare slots too. */
enum { ATTEMPT_SAME_SEED, ATTEMPT_NEW_SEED, REBUILD_ATTEMPTS = 5 };

typedef struct rebuild_order {
    uint64_t capacity;
    uint64_t keys; /* that it has, which may be more: a fixed table takes keys while it has slots */
    unsigned first_attempt;
    bool is_torn; /* see forked.h; the old storage then stays, since queries may be reading it */
} rebuild_order;

/* For a caller that has shut every writer out. After a failure the table is unchanged. */
ws_status rebuild_table(ws_table *table, rebuild_order order);

#endif
