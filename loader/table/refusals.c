#include "loader/table/refusals.h"

#include <stdio.h>
#include <string.h>

#include "loader/table/growth.h"

static ws_status explain_invalid(const ws_table *table)
{
    const ws_plugin *plugin = &table->library.vtable;
    ws_limits limits = plugin->limits;
    if (limits.key_bits == 64 && limits.value_bits == 64)
        return fail(WS_ERR_INVALID,
                    "an operation is no ws_op, or a callback's result is no ws_action");
    char values[32] = "no value but 0";
    if (limits.value_bits > 0)
        snprintf(values, sizeof values, "values below 2^%u", limits.value_bits);
    return fail(WS_ERR_INVALID,
                "a pair does not fit %s, which holds keys below 2^%u and %s; or an operation is no "
                "ws_op",
                plugin->name, limits.key_bits, values);
}

ws_status explain_status(const ws_table *table, ws_status status)
{
    if (status == WS_ERR_FULL && grows(table))
        return fail(status, "%s had no room for a key, though the table was not full; try again",
                    table->library.vtable.name);
    if (status == WS_ERR_FULL)
        return fail_full(current_storage(table)->capacity);
    if (status == WS_ERR_UNSUPPORTED && is_specialised(table))
        return fail(status,
                    "%s cannot erase: it is for tables with WS_FLAG_INSERT_ONLY; ws_clear() "
                    "removes every key",
                    table->library.vtable.name);
    if (status == WS_ERR_UNSUPPORTED)
        return fail(status, "cannot erase from a table opened with WS_FLAG_INSERT_ONLY");
    return explain_invalid(table);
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

ws_status require_flags(const ws_table *table, bool on_cpu)
{
    static const char *const names[] = {"INSERT_ONLY", "PHASED",  "GROW",
                                        "OWN_WORK",    "RELAXED", "BULK"};
    const ws_plugin *plugin = &table->library.vtable;
    uint32_t needed = on_cpu ? plugin->limits.cpu_flags : plugin->limits.cuda_flags;
    uint32_t missing = needed & ~table->config.flags;
    if (!missing)
        return WS_OK;
    char text[256] = "";
    for (unsigned bit = 0; bit < sizeof names / sizeof *names; bit++)
        if (missing >> bit & 1)
            snprintf(text + strlen(text), sizeof text - strlen(text), "%sWS_FLAG_%s",
                     text[0] ? " and " : "", names[bit]);
    return fail(WS_ERR_UNSUPPORTED, "%s must be opened with %s%s", plugin->name,
                text[0] ? text : "a flag that this library does not have",
                on_cpu ? "" : " on CUDA");
}
