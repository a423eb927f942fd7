/* Memory and time on a table's back end. */
#include "loader/table/table.h"

void *ws_alloc(ws_table *table, size_t bytes, ws_memory kind)
{
    void *memory = NULL;
    ws_status status = table ? WS_OK : fail_null("the table");
    if (status == WS_OK && (unsigned)kind > WS_MEMORY_SHARED)
        status = fail(WS_ERR_INVALID, "kind %d is no WS_MEMORY_* value", (int)kind);
    if (status == WS_OK)
        status = table->backend->allocate(&table->attached, bytes ? bytes : 1, kind, &memory);
    if (status == WS_OK && kind == WS_MEMORY_DEVICE &&
        (status = finish_call(table->backend, &table->attached)) != WS_OK)
        ws_free(table, memory, kind);
    return status == WS_OK ? memory : NULL;
}

void ws_free(ws_table *table, void *memory, ws_memory kind)
{
    if (!table || !memory)
        return;
    if (kind == WS_MEMORY_DEVICE && has_callers_stream())
        table->backend->release_in_order(&table->attached, memory);
    else
        table->backend->release(&table->attached, memory, kind);
}

ws_status ws_copy(ws_table *table, void *to, const void *from, size_t bytes)
{
    if (!table || (bytes > 0 && (!to || !from)))
        return fail_null(table ? "an address" : "the table");
    if (bytes == 0)
        return WS_OK;
    return (has_callers_stream() ? table->backend->copy_in_order
                                 : table->backend->copy)(&table->attached, to, from, bytes);
}

ws_status ws_time(ws_table *table, void *stream, ws_status (*work)(void *context), void *context,
                  double *seconds)
{
    if (!table || !work || !seconds)
        return fail_null(table ? "work or seconds" : "the table");
    return table->backend->time(&table->attached, stream, work, context, seconds);
}

ws_status ws_with_device(ws_table *table, ws_status (*work)(void *context), void *context)
{
    if (!table || !work)
        return fail_null(table ? "work" : "the table");
    return table->backend->run_as_current
               ? table->backend->run_as_current(&table->attached, work, context)
               : work(context);
}
