/* table_insert_prefix(): inserts that must leave no gap if they fail part of the way through. */
#include "loader/table/batches.h"
#include "loader/table/growth.h"

static ws_status insert_all(ws_table *table, new_pairs pairs)
{
    bool takes_hint = table->library.vtable.capabilities & WS_CAN_FETCH;
    ws_batch batch = {.size = sizeof batch,
                      .op = WS_OP_UPSERT,
                      .reserved = takes_hint ? WS_BATCH_NEW_KEYS : 0,
                      .count = pairs.count,
                      .keys = pairs.keys,
                      .values = pairs.values,
                      .results = pairs.results};
    return check_and_run(table, &batch, RUN_BLOCKING);
}

static ws_status count_until_refusal(ws_table *table, new_pairs pairs, uint64_t *count)
{
    int8_t results[SHARE];
    for (*count = 0; *count < pairs.count; ++*count) {
        uint64_t left = pairs.count - *count;
        ws_status status = *count % SHARE ? WS_OK
                                          : ws_copy(table, results, pairs.results + *count,
                                                    left < SHARE ? left : SHARE);
        if (status != WS_OK || results[*count % SHARE] < 0)
            return status;
    }
    return WS_OK;
}

/* This erases even from an insert-only table, which is safe because the caller is its only writer.
 */
static ws_status take_back(ws_table *table, const uint64_t *keys, uint64_t count)
{
    ws_batch erases = {.size = sizeof erases, .op = WS_OP_ERASE, .count = count, .keys = keys};
    batch_outcome outcome = {0};
    gate_pass pass = gate_enter(&table->gate);
    ws_view view = current_storage(table)->view;
    view.flags &= ~(uint32_t)WS_FLAG_INSERT_ONLY;
    ws_status status =
        table->backend->run(&table->attached, &view, &erases, RUN_BLOCKING, &outcome);
    gate_leave(&table->gate, pass, 0);
    return status;
}

ws_status table_insert_prefix(ws_table *table, uint64_t size, new_pairs pairs, uint64_t *inserted)
{
    uint64_t room = pairs.count;
    ws_status refusal = WS_OK;
    if (size + pairs.count > table_capacity(table))
        refusal = make_room_for(table, pairs.count, &room);
    pairs.count = room < pairs.count ? room : pairs.count;
    ws_status status = insert_all(table, pairs);
    *inserted = status == WS_OK ? pairs.count : 0;
    if (status != WS_ERR_FULL && status != WS_ERR_MEMORY)
        return status == WS_OK ? refusal : status;
    /* The plugin refused a key that had room, and may have taken later ones. */
    ws_status undone = count_until_refusal(table, pairs, inserted);
    if (undone == WS_OK && *inserted < pairs.count)
        undone = take_back(table, pairs.keys + *inserted, pairs.count - *inserted);
    return undone == WS_OK ? status : undone;
}
