/* table_insert_prefix(): inserts that must leave no gap if they fail part of the way through. */
#include "loader/table/batches.h"
#include "loader/table/forked.h"
#include "loader/table/growth.h"

ws_status table_insert_all(ws_table *table, new_pairs pairs)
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

/* Counts the first pairs whose query gives `result`. A batch that failed may have left some of its
 * own results unwritten, so this asks the table itself. */
static ws_status count_while(ws_table *table, new_pairs pairs, ws_status result, uint64_t *count)
{
    int8_t results[SHARE];
    for (*count = 0; *count < pairs.count; ++*count) {
        uint64_t left = pairs.count - *count;
        ws_status status = *count % SHARE ? WS_OK
                                          : ws_query_batch(table, left < SHARE ? left : SHARE,
                                                           pairs.keys + *count, NULL, results);
        if (status != WS_OK || results[*count % SHARE] != result)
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

/* A design that cannot erase has left a gap, unless none of them went in. */
static bool make_absent(ws_table *table, const uint64_t *keys, uint64_t count)
{
    uint64_t absent;
    if (!is_specialised(table))
        return take_back(table, keys, count) == WS_OK;
    return count_while(table, (new_pairs){.count = count, .keys = keys}, WS_NOT_FOUND, &absent) ==
               WS_OK &&
           absent == count;
}

ws_status table_make_room(ws_table *table, uint64_t size, uint64_t *count)
{
    uint64_t room = *count;
    ws_status status = mend_if_torn(table); /* by a fork in the caller's should_stop */
    if (status != WS_OK)
        room = 0;
    else if (size + *count > table_capacity(table))
        status = make_room_for(table, size, *count, &room);
    *count = room < *count ? room : *count;
    return status;
}

static ws_status insert_or_take_back(ws_table *table, new_pairs pairs, insertion *outcome)
{
    first_failure failure;
    failure.status = WS_OK; /* its text is too large to clear for every chunk */
    *outcome = (insertion){pairs.count, false};
    keep_if_first(&failure, table_insert_all(table, pairs));
    if (failure.status == WS_OK)
        return WS_OK;
    /* Keys go in out of order, so later ones may be in where an earlier one is not. */
    outcome->may_have_gaps =
        count_while(table, pairs, WS_OK, &outcome->count) != WS_OK ||
        (outcome->count < pairs.count &&
         !make_absent(table, pairs.keys + outcome->count, pairs.count - outcome->count));
    return report_failure(&failure);
}

/* A key that is refused may only have lost its slot to later keys, which have since been taken
 * back. So the parts are halved until a key is refused alone, and the call stops at the first key
 * that has no room, in whatever order the threads ran. */
ws_status table_insert_prefix(ws_table *table, new_pairs pairs, insertion *outcome)
{
    *outcome = (insertion){0, false};
    for (uint64_t most = pairs.count; outcome->count < pairs.count;) {
        uint64_t first = outcome->count, left = pairs.count - first;
        new_pairs part = {left < most ? left : most, pairs.keys + first, pairs.values + first,
                          pairs.results};
        insertion done;
        ws_status status = insert_or_take_back(table, part, &done);
        *outcome = (insertion){first + done.count, done.may_have_gaps};
        if (status == WS_ERR_FULL && part.count > 1 && !done.may_have_gaps)
            most = part.count / 2;
        else if (status != WS_OK)
            return status;
    }
    return WS_OK;
}
