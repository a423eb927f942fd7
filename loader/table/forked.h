/* Tables in a forked child, where the threads that were writing to them are gone.
 *
 * Such a table is torn: it may hold locks, half-moved keys, a shut gate and a wrong size. Queries
 * are right all the same, and the first write mends it. Every write but a single call on a table
 * that does not grow is counted at the gate. Those cannot spare the time, so a table that has had
 * any is taken to be torn if the parent had other threads. */
#ifndef WS_LOADER_TABLE_FORKED_H
#define WS_LOADER_TABLE_FORKED_H

#include "loader/table/table.h"

/* A child looks at the tables on this list. A table is on it from when it is whole until it closes.
 */
void list_as_open(ws_table *table);
void unlist(ws_table *table);

ws_status mend(ws_table *table);

/* Its acquire pairs with the release in mark_as_mended(). */
static inline bool is_torn(const ws_table *table)
{
    return __atomic_load_n(&table->is_torn, __ATOMIC_ACQUIRE);
}

/* Comes before every write. */
static inline ws_status mend_if_torn(ws_table *table)
{
    return __builtin_expect(is_torn(table), 0) ? mend(table) : WS_OK;
}

/* Comes before counting or exporting the pairs. A key that was being moved may be in two slots, so
 * it mends a torn table whose design moves keys. Any other is only recounted, which needs no memory
 * and keeps value pointers good. */
ws_status prepare_to_read_all(ws_table *table);

/* For the only user of a torn table, who has emptied it. */
void mark_as_mended(ws_table *table);

#endif
