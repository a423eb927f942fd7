/* What users' kernels need of a table. */
#include "loader/table/generations.h"

static ws_status require_cuda(const ws_table *table)
{
    if (cuda_backend.absence)
        return fail(WS_ERR_UNSUPPORTED, "%s", cuda_backend.absence);
    if (!table)
        return fail(WS_ERR_INVALID, "the table is NULL");
    if (!table->backend->link)
        return fail(WS_ERR_UNSUPPORTED, "kernels need a CUDA table, and this one is on the CPU%s%s",
                    table->fallback ? ": " : "", table->fallback ? table->fallback : "");
    return WS_OK;
}

ws_status ws_get_view(ws_table *table, ws_view *view)
{
    ws_status status = view ? require_cuda(table) : fail_null("the view");
    if (status != WS_OK)
        return status;
    table->backend->lend_view(&table->attached);
    reading read = begin_reading(table);
    *view = read.storage->view;
    __atomic_store_n(&table->has_lent_view, true, __ATOMIC_SEQ_CST);
    end_reading(table, read);
    return WS_OK;
}

static ws_status require_entry_points(const ws_table *table)
{
    ws_status status = require_cuda(table);
    if (status == WS_OK && !(table->library.vtable.capabilities & WS_CAN_LINK))
        return fail(WS_ERR_UNSUPPORTED, "%s has no device entry points", table->library.file);
    return status;
}

ws_kernel *ws_link(ws_table *table, const void *image, size_t bytes, const char *name)
{
    ws_status status = require_entry_points(table);
    if (status == WS_OK && (!image || !name))
        status = fail_null("the image or the name");
    return status == WS_OK ? table->backend->link(&table->attached, image, bytes, name) : NULL;
}

ws_kernel *ws_compile(ws_table *table, const char *source, const char *name,
                      const char *const *options)
{
    ws_status status = require_entry_points(table);
    if (status == WS_OK && (!source || !name))
        status = fail_null("the source or the name");
    return status == WS_OK ? table->backend->compile(&table->attached, source, name, options)
                           : NULL;
}

ws_status ws_get_entry_points(ws_table *table, const void **image, size_t *bytes)
{
    ws_status status =
        image && bytes ? require_entry_points(table) : fail_null("the image or its size");
    if (status != WS_OK)
        return status;
    ws_image entry_points = table->library.vtable.entry_points;
    *image = entry_points.start;
    *bytes = (size_t)(entry_points.end - entry_points.start);
    return WS_OK;
}
