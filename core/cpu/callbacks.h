/* A callback runs the user's code with a lock held, and that code may throw, end its thread or
 * fork. These entry points let the loader set the table right afterwards. */
#ifndef WS_CORE_CPU_CALLBACKS_H
#define WS_CORE_CPU_CALLBACKS_H

#include "core/cpu/write_state.h"

typedef struct ws_open_update {
    const ws_view *view;
    uint64_t key;
    ws_slot slot;
    bool found;
} ws_open_update;

static void ws_abandon_update(void *context)
{
    const ws_open_update *open = context;
    ws_store t = ws_store_of(open->view, 1);
    ws_leave(&t, ws_probe_of(&t, open->key), open->slot, open->found, WS_ACTION_KEEP, 0);
}

static ws_status ws_host_upsert_with_undo(const ws_view *view, uint64_t key, ws_update_fn update,
                                          void *context, ws_undo *undo)
{
    ws_store t = ws_store_of(view, 1);
    ws_probe p = ws_begin_write(&t, key);
    bool found;
    ws_slot slot = ws_enter(&t, p, &found);
    uint64_t value = slot.value;
    ws_open_update open = {view, key, slot, found};
    *undo = (ws_undo){ws_abandon_update, &open};
    ws_action action = update(context, key, &value, found);
    *undo = (ws_undo){NULL, NULL};
    return ws_leave(&t, p, slot, found, action, value);
}

static bool ws_host_holds_lock(const ws_view *view)
{
    ws_store t = ws_store_of(view, 1);
    bool is_held = ws_control_word(&t, ws_probe_of(&t, 0).home) >> WS_LOCK_BIT;
    for (uint64_t home = 0; !is_held && home < view->shape[WS_SHAPE_HOMES]; home++)
        is_held = ws_control_word(&t, home) >> WS_LOCK_BIT;
    return is_held;
}

#endif
