/* ws_export() and ws_export_fast() */
#include "loader/table/forked.h"
#include "loader/table/generations.h"

typedef struct exporting {
    ws_table *table;
    const ws_view *view;
    uint64_t at, end; /* among the plugin's positions */
} exporting;

/* Leaves in `*length` how many positions it went through. */
static ws_status copy_out(const exporting *e, uint64_t *length, uint64_t *keys, uint64_t *values,
                          uint64_t *count)
{
    uint64_t stop = e->end - e->at < *length ? e->end : e->at + *length;
    ws_status status = e->table->backend->export_range(&e->table->attached, e->view, e->at, &stop,
                                                       keys, values, count);
    *length = stop - e->at;
    return status;
}

/* A range may be no longer than the caller's room, but one that is only counted may. So this goes
 * to within `room` of the next pair in few ranges, which on a GPU are a kernel each. */
static ws_status skip_empty_positions(exporting *e, uint64_t room)
{
    ws_status status = WS_OK;
    bool has_overshot = false;
    for (uint64_t length = 2 * room; status == WS_OK && length >= room && e->at < e->end;) {
        uint64_t count = 0;
        status = copy_out(e, &length, NULL, NULL, &count);
        e->at += count == 0 ? length : 0;
        has_overshot |= count > 0;
        length = has_overshot ? length / 2 : length * 2;
    }
    return status;
}

static ws_status export_from(exporting *e, size_t max, uint64_t *keys, uint64_t *values,
                             size_t *filled)
{
    ws_status status = e->table->backend->wait_for_all(&e->table->attached);
    /* Stop before the room left, and so the ranges, get short. */
    while (status == WS_OK && e->at < e->end && *filled <= max / 2 && *filled < max) {
        uint64_t length = max - *filled, count = 0;
        status = copy_out(e, &length, keys ? keys + *filled : NULL,
                          values ? values + *filled : NULL, &count);
        e->at += length;
        *filled += count;
        if (status == WS_OK && count == 0)
            status = skip_empty_positions(e, length);
    }
    return status;
}

static ws_status export_pairs(ws_table *table, bool spreads, uint64_t *cursor, size_t max,
                              uint64_t *keys, uint64_t *values, size_t *count)
{
    if (!table || !cursor || !count)
        return fail(WS_ERR_INVALID, "ws_export: %s is NULL",
                    table ? "the cursor or the count" : "the table");
    *count = 0;
    if (max == 0)
        return fail(WS_ERR_INVALID, "ws_export: max is 0, which would look like the end");
    ws_status status = prepare_to_read_all(table);
    if (status != WS_OK)
        return status;
    reading read = begin_reading(table);
    const ws_plan *plan = &read.storage->plan;
    uint64_t spread = spreads ? plan->spread_positions : 0;
    uint64_t first = spread ? plan->positions : 0, end = plan->positions + spread;
    exporting e = {table, &read.storage->view, *cursor < end - first ? first + *cursor : end, end};
    size_t filled = 0;
    status = export_from(&e, max, keys, values, &filled);
    end_reading(table, read);
    if (status == WS_OK) {
        *cursor = e.at - first;
        *count = filled;
    }
    return status;
}

ws_status ws_export(ws_table *table, uint64_t *cursor, size_t max, uint64_t *keys, uint64_t *values,
                    size_t *count)
{
    return export_pairs(table, true, cursor, max, keys, values, count);
}

ws_status ws_export_fast(ws_table *table, uint64_t *cursor, size_t max, uint64_t *keys,
                         uint64_t *values, size_t *count)
{
    return export_pairs(table, false, cursor, max, keys, values, count);
}
