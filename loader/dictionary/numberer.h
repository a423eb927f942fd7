/* What numbering remembers about one table between calls: the lock that makes its calls run one at
 * a time, and whether a fork or a failure may have left gaps in its numbers. The table owns it, as
 * a companion.
 */
#ifndef WS_LOADER_DICTIONARY_NUMBERER_H
#define WS_LOADER_DICTIONARY_NUMBERER_H

#include <warpspeed/warpspeed.h>

typedef struct numberer numberer;

/* Waits for the table's numberer, making it at the first call. Unless it fails, the caller has the
 * numberer until numberer_release(). */
ws_status numberer_acquire(ws_table *table, numberer **acquired);
void numberer_release(numberer *acquired);

/* Around the insert of a chunk's new keys. They go in out of order, so a child
 * that is forked in between may have later numbers without earlier ones. */
void numberer_begin_inserting(numberer *acquired);
void numberer_end_inserting(numberer *acquired, bool may_have_gaps);

#endif
