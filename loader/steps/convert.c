/* ws_convert() */
#include <inttypes.h>

#include "loader/steps/workspace.h"

static ws_status check_column(workspace *w, const char *name, ws_column column, ws_type last)
{
    if ((unsigned)column.type > last)
        return fail(WS_ERR_INVALID, "ws_convert: %s cannot have the type %d", name,
                    (int)column.type);
    if (((uintptr_t)column.data | (uint64_t)column.stride) % bytes_of(column.type) != 0)
        return fail(WS_ERR_INVALID, "ws_convert: %s is not aligned to its %u bytes", name,
                    bytes_of(column.type));
    return require_within_reach(w, "ws_convert", name, column.data);
}

ws_status ws_convert(ws_table *table, size_t n, ws_column from, ws_column to, uint64_t *bad_row)
{
    UNCANCELLABLE;
    if (bad_row)
        *bad_row = n;
    if (!table || (n > 0 && !from.data))
        return fail_null(table ? "the source" : "the table");
    workspace w = workspace_of(table);
    ws_status status = check_column(&w, "the source", from, WS_TYPE_FOUND);
    if (status == WS_OK)
        status = check_column(&w, "the destination", to, WS_TYPE_BOOL);
    if (status != WS_OK || n == 0)
        return status;
    uint64_t *word = take_memory(&w, sizeof *word);
    run_step(&w, (step){CONVERT, n, 0, {.converted = {from, to, word}}});
    uint64_t row = n - read_word(&w, word);
    give_memory(&w, word);
    if (w.status != WS_OK || row == n)
        return w.status;
    if (bad_row)
        *bad_row = row;
    return fail(WS_ERR_INVALID, "the number in row %" PRIu64 " does not fit its new type", row);
}
