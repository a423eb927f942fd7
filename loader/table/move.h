/* Copying every pair into a new storage, behind the closed gate. */
#ifndef WS_LOADER_TABLE_MOVE_H
#define WS_LOADER_TABLE_MOVE_H

#include "loader/table/table.h"

ws_status move_pairs(ws_table *table, const table_storage *from, const table_storage *to);

#endif
