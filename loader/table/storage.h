/* Sizing, allocating and counting a table's memory. */
#ifndef WS_LOADER_TABLE_STORAGE_H
#define WS_LOADER_TABLE_STORAGE_H

#include "loader/table/table.h"

/* The fields are table_storage's. It has slots for `spare` keys beyond its capacity. */
typedef struct storage_order {
    uint64_t capacity, spare, seed, edition;
} storage_order;

ws_status storage_create(ws_table *table, storage_order order, table_storage *storage);
void storage_destroy(ws_table *table, table_storage *storage);

/* Waits for the device. Exact when no write is in flight. */
ws_status storage_count(ws_table *table, const table_storage *storage, uint64_t *size);

#endif
