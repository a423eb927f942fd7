/* The way into the scheduler for a batch that a caller has described. */
#ifndef WS_LOADER_TABLE_BATCHES_H
#define WS_LOADER_TABLE_BATCHES_H

#include "loader/table/table.h"

/* Checks the table and the batch, runs the batch, and records a message for any key's error. */
ws_status check_and_run(ws_table *table, const ws_batch *batch, run_mode mode);

#endif
