/* Written against version 1.1 with no kit, and loaded by today's library. It is only as much of a
 * table as application.c needs: a packed array, for one thread. Each part of the contract that came
 * after version 1.0 prints its name when the library uses it. */
#include <stdio.h>
#include <warpspeed/plugin.h>

typedef struct array {
    uint64_t length;
    uint64_t pairs[][2];
} array;

static void note_use(const char *part)
{
    puts(part);
    fflush(stdout);
}

static array *array_of(const ws_view *view)
{
    return (array *)(void *)view->memory;
}

static uint64_t *value_pointer(const ws_view *view, uint64_t key)
{
    array *all = array_of(view);
    for (uint64_t i = 0; i < all->length; i++)
        if (all->pairs[i][0] == key)
            return &all->pairs[i][1];
    return NULL;
}

static ws_status query(const ws_view *view, uint64_t key, uint64_t *value)
{
    const uint64_t *place = value_pointer(view, key);
    *value = place ? *place : 0;
    return place ? WS_OK : WS_NOT_FOUND;
}

static ws_status upsert(const ws_view *view, uint64_t key, uint64_t value, ws_merge merge)
{
    array *all = array_of(view);
    uint64_t *place = value_pointer(view, key);
    if (!place && all->length == view->shape[0])
        return WS_ERR_FULL;
    if (!place) {
        all->pairs[all->length][0] = key;
        all->pairs[all->length++][1] = value;
        return WS_INSERTED;
    }
    if (merge == WS_MERGE_ADD)
        *place += value;
    else if (merge == WS_MERGE_REPLACE ||
             (merge == WS_MERGE_MIN_I64 && (int64_t)value < (int64_t)*place))
        *place = value;
    return WS_OK;
}

static ws_status erase(const ws_view *view, uint64_t key)
{
    array *all = array_of(view);
    uint64_t *place = value_pointer(view, key);
    if (!place)
        return WS_NOT_FOUND;
    place[-1] = all->pairs[--all->length][0];
    place[0] = all->pairs[all->length][1];
    return WS_OK;
}

static ws_status upsert_with(const ws_view *view, uint64_t key, ws_update_fn update, void *context)
{
    uint64_t value;
    bool found = query(view, key, &value) == WS_OK;
    return update(context, key, &value, found) == WS_ACTION_STORE
               ? upsert(view, key, value, WS_MERGE_REPLACE)
               : WS_ERR_UNSUPPORTED;
}

static ws_status upsert_with_undo(const ws_view *view, uint64_t key, ws_update_fn update,
                                  void *context, ws_undo *undo)
{
    note_use("upsert_with_undo");
    *undo = (ws_undo){NULL, NULL};
    return upsert_with(view, key, update, context);
}

static ws_status run_one(const ws_view *view, const ws_batch *batch, uint64_t i, unsigned op)
{
    uint64_t key = batch->keys[i], unwanted,
             *answer = batch->answers ? batch->answers + i : &unwanted;
    if (op == WS_OP_QUERY)
        return query(view, key, answer);
    if (op != WS_OP_UPSERT)
        return op == WS_OP_ERASE ? erase(view, key) : WS_ERR_INVALID;
    if (batch->reserved == WS_BATCH_FETCHES) {
        note_use("WS_BATCH_FETCHES");
        query(view, key, answer);
    }
    return upsert(view, key, batch->values ? batch->values[i] : batch->value, batch->merge);
}

static ws_status run_batch(const ws_view *view, const ws_batch *batch, int64_t *size_change)
{
    uint64_t length_before = array_of(view)->length;
    ws_status worst = WS_OK;
    for (uint64_t i = 0; i < batch->count; i++) {
        ws_status status = run_one(view, batch, i, batch->ops ? batch->ops[i] : batch->op);
        worst = status < worst ? status : worst;
        if (batch->results)
            batch->results[i] = (int8_t)status;
    }
    *size_change = (int64_t)(array_of(view)->length - length_before);
    return worst;
}

static ws_status insert_absent(const ws_view *view, uint64_t count, const uint64_t *keys,
                               const uint64_t *values)
{
    note_use("insert_absent");
    for (uint64_t i = 0; i < count; i++)
        if (upsert(view, keys[i], values[i], WS_MERGE_REPLACE) != WS_INSERTED)
            return WS_ERR_FULL;
    return WS_OK;
}

/* The spread positions go through the array backwards. */
static uint64_t export_range(const ws_view *view, uint64_t first, uint64_t end, uint64_t *keys,
                             uint64_t *values)
{
    const array *all = array_of(view);
    uint64_t count = 0, slots = view->shape[0];
    if (end > slots)
        note_use("spread_positions");
    for (uint64_t position = first; position < end; position++) {
        uint64_t i = position < slots ? position : 2 * slots - 1 - position;
        if (i < all->length && keys)
            keys[count] = all->pairs[i][0];
        if (i < all->length && values)
            values[count] = all->pairs[i][1];
        count += i < all->length;
    }
    return count;
}

static bool holds_lock(const ws_view *view)
{
    (void)view;
    note_use("holds_lock");
    return false;
}

static void plan_array(uint64_t slots, ws_view *view, ws_plan *plan)
{
    view->shape[0] = slots;
    plan->bytes = sizeof(array) + 2 * sizeof(uint64_t) * slots;
    plan->slots = plan->positions = plan->spread_positions = slots;
    plan->buckets = 1;
}

static uint64_t primary_bucket(const ws_view *view, uint64_t key)
{
    (void)view, (void)key;
    return 0;
}

static const ws_host_entries entries = {.size = sizeof entries,
                                        .upsert = upsert,
                                        .query = query,
                                        .erase = erase,
                                        .upsert_with = upsert_with,
                                        .value_pointer = value_pointer,
                                        .run_batch = run_batch,
                                        .export_range = export_range,
                                        .insert_absent = insert_absent,
                                        .upsert_with_undo = upsert_with_undo,
                                        .holds_lock = holds_lock};

static const ws_host_entries *host(ws_isa isa)
{
    (void)isa;
    return &entries;
}

static const ws_plugin plugin = {.size = sizeof plugin,
                                 .abi_version = 1,
                                 .name = "frozen",
                                 .summary = "a packed array",
                                 .capabilities = WS_CAN_CPU | WS_CAN_SIGNED_MERGES | WS_CAN_FETCH,
                                 .plan = plan_array,
                                 .primary_bucket = primary_bucket,
                                 .host = host};

const ws_plugin *ws_plugin_entry(uint32_t abi_version)
{
    (void)abi_version;
    return &plugin;
}
