#include "loader/table/growing_calls.h"

#include <stdio.h>

#include "loader/table/callback.h"
#include "loader/table/generations.h"
#include "loader/table/growing_share.h"
#include "loader/table/growth.h"

static inline void leave_counted(ws_table *table, const ws_view *view, gate_pass pass,
                                 int size_change)
{
    if (size_change != 0) /* leaving is a full fence too */
        cpu_ledger_add(view, own_stripe(), size_change);
    gate_leave(&table->gate, pass, size_change);
}

static inline bool has_room(ws_table *table, gate_pass *pass)
{
    return pass->room > 0 || gate_take_room(&table->gate, pass, 1, 1);
}

/* A key that is there needs no room. If another thread erases it first, it goes in without any, and
 * the gate takes that out of the common room. */
static __attribute__((noinline)) bool is_present(const ws_table *table, const ws_view *view,
                                                 uint64_t key)
{
    uint64_t unwanted;
    if (!(view->flags & QUERIES_RUN_APART))
        return table->library.host.query(view, key, &unwanted) == WS_OK;
    ws_view overlapping = *view;
    overlapping.flags &= ~QUERIES_RUN_APART;
    return table->library.host.query(&overlapping, key, &unwanted) == WS_OK;
}

ws_status growing_try_upsert(ws_table *table, uint64_t key, uint64_t value, ws_merge merge)
{
    gate_pass pass = gate_enter(&table->gate);
    const ws_view *view = &current_storage(table)->view;
    ws_status status = has_room(table, &pass) || is_present(table, view, key)
                           ? table->library.host.upsert(view, key, value, merge)
                           : WS_ERR_FULL;
    leave_counted(table, view, pass, status == WS_INSERTED);
    return status;
}

ws_status growing_query(ws_table *table, uint64_t key, uint64_t *value)
{
    reading read = begin_reading(table);
    ws_status status = table->library.host.query(&read.storage->view, key, value);
    end_reading(table, read);
    return status;
}

ws_status growing_erase(ws_table *table, uint64_t key)
{
    gate_pass pass = gate_enter(&table->gate);
    const ws_view *view = &current_storage(table)->view;
    ws_status status = table->library.host.erase(view, key);
    leave_counted(table, view, pass, -(status == WS_OK));
    return status;
}

/* The user's callback, which must run once, and so not before its key has room. */
typedef struct guarded_update {
    ws_table *table;
    ws_update_fn update;
    void *context;
    gate_pass pass;
    bool cannot_grow, has_run, was_refused;
    uint64_t stored;
} guarded_update;

static ws_action run_guarded(void *context, uint64_t key, uint64_t *value, bool found)
{
    guarded_update *g = context;
    bool may_store = found || has_room(g->table, &g->pass);
    if (!may_store && !g->cannot_grow)
        return WS_ACTION_KEEP;
    ws_action action = g->update(g->context, key, value, found);
    g->has_run = true;
    g->was_refused = !may_store && action == WS_ACTION_STORE;
    g->stored = *value;
    return g->was_refused ? WS_ACTION_KEEP : action;
}

static ws_status try_guarded(guarded_update *g, uint64_t key)
{
    uint64_t tears = g->table->tears;
    g->pass = gate_enter(&g->table->gate);
    const ws_view *view = &current_storage(g->table)->view;
    ws_status status = run_callback(g->table, view, key, run_guarded, g, &g->pass);
    if (g->table->tears == tears) /* or else mending resets the gate, and may have already */
        leave_counted(g->table, view, g->pass, (status == WS_INSERTED) - (status == WS_ERASED));
    return status;
}

/* The callback still runs, since it may not want to store. */
static __attribute__((noinline)) ws_status try_without_room(guarded_update *g, uint64_t key,
                                                            ws_status refusal, ws_status *result)
{
    char why[ERROR_TEXT_MAX];
    snprintf(why, sizeof why, "%s", ws_last_error());
    g->cannot_grow = true;
    *result = try_guarded(g, key);
    return g->was_refused || *result == WS_ERR_FULL ? fail(refusal, "%s", why) : WS_OK;
}

/* The plugin had no slot for a key that had room. What the callback made of the key's absence is
 * right for as long as it is absent. */
static ws_status store_if_still_absent(ws_table *table, uint64_t key, uint64_t value,
                                       ws_status *result)
{
    UNCANCELLABLE;
    int8_t stored = WS_OK;
    ws_batch batch = {.size = sizeof batch,
                      .op = WS_OP_UPSERT,
                      .merge = WS_MERGE_KEEP,
                      .count = 1,
                      .keys = &key,
                      .value = value,
                      .results = &stored};
    ws_status worst, status = growing_share_run(table, &batch, &worst);
    *result = stored == WS_INSERTED ? WS_INSERTED : WS_ERR_FULL;
    return status;
}

ws_status growing_upsert_with(ws_table *table, uint64_t key, ws_update_fn update, void *context,
                              ws_status *result)
{
    guarded_update g = {.table = table, .update = update, .context = context};
    room_request request = {.keys = 1};
    for (*result = try_guarded(&g, key); !g.has_run; *result = try_guarded(&g, key)) {
        ws_status status = make_room(table, &request);
        if (status != WS_OK)
            return try_without_room(&g, key, status, result);
    }
    return *result == WS_ERR_FULL ? store_if_still_absent(table, key, g.stored, result) : WS_OK;
}
