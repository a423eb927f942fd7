/* Single calls on a growing CPU table. Each returns the plugin's status for its key, and
 * records no error message. */
#ifndef WS_LOADER_TABLE_GROWING_CALLS_H
#define WS_LOADER_TABLE_GROWING_CALLS_H

#include "loader/table/table.h"

/* WS_ERR_FULL means only that it did nothing, for want of room at hand. */
ws_status growing_try_upsert(ws_table *table, uint64_t key, uint64_t value, ws_merge merge);
ws_status growing_query(ws_table *table, uint64_t key, uint64_t *value);
ws_status growing_erase(ws_table *table, uint64_t key);

/* Sets `*result` to that, and returns why the table could not grow, if the key needed it to. */
ws_status growing_upsert_with(ws_table *table, uint64_t key, ws_update_fn update, void *context,
                              ws_status *result);

#endif
