/* Sizing, allocating and counting a table's memory. */
#ifndef WS_LOADER_TABLE_STORAGE_H
#define WS_LOADER_TABLE_STORAGE_H

#include "loader/table/table.h"

ws_status storage_create(ws_table *table, uint64_t capacity, table_storage *storage);
void storage_destroy(ws_table *table, table_storage *storage);

/* Waits for the device. Exact when no write is in flight. */
ws_status storage_count(ws_table *table, const table_storage *storage, uint64_t *size);

#endif
