/* A batch of writes to a growing table on a device. A kernel cannot grow its table, so the batch is
 * launched in parts that would fit even if every key were new, and the table grows between them. */
#ifndef WS_LOADER_TABLE_GROWING_LAUNCH_H
#define WS_LOADER_TABLE_GROWING_LAUNCH_H

#include "loader/table/table.h"

/* As a back end's run(). If the table cannot grow, `refusal` keeps the cause and the batch goes on.
 */
ws_status growing_launch(ws_table *table, const ws_batch *batch, run_mode mode, ws_status *worst,
                         first_failure *refusal);

#endif
