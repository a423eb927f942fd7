/* Copying every pair into a new storage, behind the closed gate. */
#ifndef WS_LOADER_TABLE_MOVE_H
#define WS_LOADER_TABLE_MOVE_H

#include "loader/table/table.h"

ws_status move_pairs(ws_table *table, const table_storage *from, const table_storage *to,
                     uint64_t keys);

/* On the CPU, from a table whose writers stopped midway, so that a key may be in it twice. */
ws_status copy_torn_pairs(ws_table *table, const table_storage *from, const table_storage *to);

#endif
