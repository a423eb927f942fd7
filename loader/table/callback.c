#include "loader/table/callback.h"

#include "loader/system/unwinding.h"

typedef struct callback {
    ws_table *table;
    const ws_view *view;
    uint64_t key;
    ws_update_fn update;
    void *context;
    const gate_pass *pass;
    uint64_t tears;
    ws_undo undo;
} callback;

static ws_status call_plugin(void *context)
{
    callback *c = context;
    const ws_host_entries *host = &c->table->library.host;
    return host->upsert_with_undo
               ? host->upsert_with_undo(c->view, c->key, c->update, c->context, &c->undo)
               : host->upsert_with(c->view, c->key, c->update, c->context);
}

static void abandon(void *context)
{
    const callback *c = context;
    if (c->undo.run)
        c->undo.run(c->undo.context);
    if (c->pass && c->table->tears == c->tears)
        gate_leave(&c->table->gate, *c->pass, 0);
}

ws_status run_callback(ws_table *table, const ws_view *view, uint64_t key, ws_update_fn update,
                       void *context, const gate_pass *pass)
{
    callback c = {table, view, key, update, context, pass, table->tears, {NULL, NULL}};
    return run_or_undo(call_plugin, abandon, &c);
}
