/* The one place where a batch is scheduled: cut into shares for the CPU's threads, or given whole
 * to a device. Nothing that it calls shares the batch out again. */
#ifndef WS_LOADER_TABLE_SCHEDULE_H
#define WS_LOADER_TABLE_SCHEDULE_H

#include "loader/table/table.h"

/* Runs a checked batch, and sets `*worst` to the lowest error of any key. If a growing table had to
 * refuse some keys, the rest are in, and it returns why. `side` may be NULL. */
ws_status schedule_batch(ws_table *table, const ws_batch *batch, run_mode mode,
                         const side_job *side, ws_status *worst);

#endif
