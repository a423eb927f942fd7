/* One share of a batch on a growing table. */
#ifndef WS_LOADER_TABLE_GROWING_SHARE_H
#define WS_LOADER_TABLE_GROWING_SHARE_H

#include "loader/table/table.h"

/* Runs at most SHARE operations, ignoring their `status`, and blocks. The table grows only if a key
 * is new and has no room. If it cannot, such keys get the error that this returns. */
ws_status growing_share_run(ws_table *table, const ws_batch *batch, ws_status *worst);

/* The same, for a share that has been run once: only the operations whose result is WS_ERR_FULL. */
ws_status growing_share_retry(ws_table *table, const ws_batch *batch, ws_status *worst);

#endif
