#ifndef WS_LOADER_TABLE_KEYED_H
#define WS_LOADER_TABLE_KEYED_H

#include "loader/table/table.h"

/* As ws_upsert_batch(), with the promise of WS_BATCH_NEW_KEYS. */
ws_status insert_new_batch(ws_table *table, size_t n, const uint64_t *keys, const uint64_t *values,
                           int8_t *results);

#endif
