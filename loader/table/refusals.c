#include "loader/table/refusals.h"

#include "loader/table/growth.h"

ws_status explain_status(const ws_table *table, ws_status status)
{
    if (status == WS_ERR_FULL && grows(table))
        return fail(status, "%s had no room for a key, though the table was not full; try again",
                    table->library.vtable.name);
    if (status == WS_ERR_FULL)
        return fail_full(current_storage(table)->capacity);
    if (status == WS_ERR_UNSUPPORTED)
        return fail(status, "cannot erase from a table opened with WS_FLAG_INSERT_ONLY");
    return fail(status, "an operation is no ws_op, or a callback's result is no ws_action");
}

ws_status refuse_as_too_old(const ws_table *table, const char *what)
{
    return fail(WS_ERR_UNSUPPORTED, "%s does not have %s; compile %s against this version's kit",
                table->library.vtable.name, what, table->library.file);
}

ws_status refuse_merge(const ws_table *table, ws_merge merge)
{
    static const char *const names[] = {"WS_MERGE_MIN_I64", "WS_MERGE_MAX_I64", "WS_MERGE_MIN_F64",
                                        "WS_MERGE_MAX_F64"};
    if ((unsigned)merge > WS_MERGE_MAX_F64)
        return fail(WS_ERR_INVALID, "merge %d is no WS_MERGE_* value", (int)merge);
    return refuse_as_too_old(table, names[merge - WS_MERGE_MIN_I64]);
}
