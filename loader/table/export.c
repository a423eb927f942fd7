/* ws_export(), ws_export_fast() and ws_export_part() */
#include "loader/table/forked.h"
#include "loader/table/generations.h"

/* Which of the plugin's two orders, and which of its equal parts. */
typedef struct export_choice {
    bool spreads;
    uint32_t part, parts;
} export_choice;

static ws_status export_pairs(ws_table *table, export_choice choice, uint64_t *cursor, size_t max,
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
    uint64_t spread = choice.spreads ? plan->spread_positions : 0;
    uint64_t first = spread ? plan->positions : 0, end = plan->positions + spread;
    uint64_t each = divide_up(end - first, choice.parts);
    first = smaller_of(first + choice.part * each, end);
    end = smaller_of(first + each, end);
    export_page page = {first, end,   *cursor < end - first ? first + *cursor : end, max, 0,
                        keys,  values};
    if (page.at < end)
        status = table->backend->export_page(&table->attached, &read.storage->view, &page);
    end_reading(table, read);
    if (status == WS_OK) {
        *cursor = page.at - first;
        *count = page.count;
    }
    return status;
}

ws_status ws_export(ws_table *table, uint64_t *cursor, size_t max, uint64_t *keys, uint64_t *values,
                    size_t *count)
{
    return export_pairs(table, (export_choice){true, 0, 1}, cursor, max, keys, values, count);
}

ws_status ws_export_fast(ws_table *table, uint64_t *cursor, size_t max, uint64_t *keys,
                         uint64_t *values, size_t *count)
{
    return ws_export_part(table, 0, 1, cursor, max, keys, values, count);
}

ws_status ws_export_part(ws_table *table, uint32_t part, uint32_t parts, uint64_t *cursor,
                         size_t max, uint64_t *keys, uint64_t *values, size_t *count)
{
    if (part < parts)
        return export_pairs(table, (export_choice){false, part, parts}, cursor, max, keys, values,
                            count);
    if (count)
        *count = 0;
    return fail(WS_ERR_INVALID, "ws_export_part: there is no part %u of %u; they count from 0",
                part, parts);
}
