/* Built against the frozen headers, with no kit, and loaded by today's library. It is only as much
 * of a table as application.c needs: a list, for one thread, whose upserts replace. */
#include <warpspeed/plugin.h>

typedef struct entry {
    uint64_t key, value;
    bool is_used;
} entry;

static entry *find(const ws_view *view, bool is_used, uint64_t key)
{
    entry *entries = (entry *)(void *)view->memory;
    for (uint64_t i = 0; i < view->shape[0]; i++)
        if (entries[i].is_used == is_used && (!is_used || entries[i].key == key))
            return &entries[i];
    return NULL;
}

static ws_status upsert(const ws_view *view, uint64_t key, uint64_t value, ws_merge merge)
{
    entry *old = find(view, true, key), *place = old ? old : find(view, false, 0);
    if (!place || merge != WS_MERGE_REPLACE)
        return place ? WS_ERR_UNSUPPORTED : WS_ERR_FULL;
    *place = (entry){key, value, true};
    return old ? WS_OK : WS_INSERTED;
}

static ws_status query(const ws_view *view, uint64_t key, uint64_t *value)
{
    const entry *found = find(view, true, key);
    *value = found ? found->value : 0;
    return found ? WS_OK : WS_NOT_FOUND;
}

static ws_status erase(const ws_view *view, uint64_t key)
{
    entry *found = find(view, true, key);
    if (found)
        found->is_used = false;
    return found ? WS_OK : WS_NOT_FOUND;
}

static ws_status upsert_with(const ws_view *view, uint64_t key, ws_update_fn update, void *context)
{
    uint64_t value;
    ws_status status = query(view, key, &value);
    ws_action action = update(context, key, &value, status == WS_OK);
    if (action == WS_ACTION_STORE)
        return upsert(view, key, value, WS_MERGE_REPLACE);
    return action == WS_ACTION_ERASE && erase(view, key) == WS_OK ? WS_ERASED : status;
}

static uint64_t *value_pointer(const ws_view *view, uint64_t key)
{
    entry *found = find(view, true, key);
    return found ? &found->value : NULL;
}

static ws_status run_batch(const ws_view *view, const ws_batch *batch, int64_t *growth)
{
    ws_status worst = WS_OK;
    *growth = 0;
    for (uint64_t i = 0; i < batch->count; i++) {
        unsigned op = batch->ops ? batch->ops[i] : batch->op;
        uint64_t key = batch->keys[i], value = batch->values ? batch->values[i] : batch->value;
        ws_status status = op == WS_OP_UPSERT ? upsert(view, key, value, batch->merge)
                           : op == WS_OP_ERASE
                               ? erase(view, key)
                               : query(view, key, batch->answers ? &batch->answers[i] : &value);
        if (batch->results)
            batch->results[i] = (int8_t)status;
        *growth += (status == WS_INSERTED) - (op == WS_OP_ERASE && status == WS_OK);
        worst = status < worst ? status : worst;
    }
    return worst;
}

static uint64_t export_range(const ws_view *view, uint64_t first, uint64_t end, uint64_t *keys,
                             uint64_t *values)
{
    const entry *entries = (const entry *)(void *)view->memory;
    uint64_t count = 0;
    for (; first < end; count += entries[first++].is_used) {
        if (keys)
            keys[count] = entries[first].key;
        if (values)
            values[count] = entries[first].value;
    }
    return count;
}

static void plan_list(uint64_t slots, ws_view *view, ws_plan *plan)
{
    view->shape[0] = plan->slots = plan->positions = slots;
    plan->bytes = slots * sizeof(entry);
    plan->buckets = 1;
}

static uint64_t primary_bucket(const ws_view *view, uint64_t key)
{
    (void)view;
    (void)key;
    return 0;
}

static const ws_host_entries *host(ws_isa isa)
{
    static const ws_host_entries entries = {sizeof entries, WS_ISA_PORTABLE, upsert,
                                            query,          erase,           upsert_with,
                                            value_pointer,  run_batch,       export_range};
    (void)isa;
    return &entries;
}

const ws_plugin *ws_plugin_entry(uint32_t abi_version)
{
    static const ws_plugin plugin = {.size = sizeof plugin,
                                     .abi_version = 1,
                                     .name = "frozen",
                                     .summary = "a list",
                                     .capabilities = WS_CAN_CPU,
                                     .plan = plan_list,
                                     .primary_bucket = primary_bucket,
                                     .host = host};
    return abi_version >= 1 ? &plugin : NULL;
}
