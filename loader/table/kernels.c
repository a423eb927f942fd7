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
    reading read = begin_reading(table);
    *view = read.storage->view;
    __atomic_store_n(&table->has_lent_view, true, __ATOMIC_SEQ_CST);
    end_reading(table, read);
    return WS_OK;
}

static ws_status check_link(const ws_table *table, const void *image, const char *name)
{
    ws_status status = require_cuda(table);
    if (status != WS_OK)
        return status;
    if (!image || !name)
        return fail(WS_ERR_INVALID, "ws_link: the image or the name is NULL");
    if (!(table->library.vtable.capabilities & WS_CAN_LINK))
        return fail(WS_ERR_UNSUPPORTED, "%s has no device entry points", table->library.file);
    return WS_OK;
}

ws_kernel *ws_link(ws_table *table, const void *image, size_t bytes, const char *name)
{
    if (check_link(table, image, name) != WS_OK)
        return NULL;
    return table->backend->link(&table->attached, image, bytes, name);
}
