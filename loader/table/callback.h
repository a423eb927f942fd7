/* A user's update callback, which may never return. */
#ifndef WS_LOADER_TABLE_CALLBACK_H
#define WS_LOADER_TABLE_CALLBACK_H

#include "loader/table/table.h"

/* The plugin's upsert_with(). If the callback is unwound, it frees the key's lock, and gives up
 * `pass` unless that is NULL or a fork has torn the table since. */
ws_status run_callback(ws_table *table, const ws_view *view, uint64_t key, ws_update_fn update,
                       void *context, const gate_pass *pass);

#endif
