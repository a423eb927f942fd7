/* Batches on a growing table. */
#ifndef WS_LOADER_TABLE_GROWING_BATCH_H
#define WS_LOADER_TABLE_GROWING_BATCH_H

#include "loader/table/table.h"

/* As a back end's run(). If keys were refused, the rest are in, and it returns why. */
ws_status growing_run(ws_table *table, const ws_batch *batch, run_mode mode, ws_status *worst);

#endif
