/* In place of this folder's other files, in a build without the CUDA Toolkit. */
#include "loader/table/table.h"

static ws_status refuse(void)
{
    return fail(
        WS_ERR_UNSUPPORTED,
        "this libwarpspeed was built without CUDA; install the CUDA Toolkit and rebuild it");
}

static ws_status attach(ws_table *table)
{
    (void)table;
    return refuse();
}

static void detach(ws_table *table)
{
    (void)table;
}

const table_backend cuda_backend = {.id = WS_BACKEND_CUDA, .attach = attach, .detach = detach};

int ws_device_count(void)
{
    refuse();
    return 0;
}

ws_status ws_get_view(ws_table *table, ws_view *view)
{
    (void)view;
    return attach(table);
}

ws_kernel *ws_link(ws_table *table, const void *image, size_t bytes, const char *name)
{
    (void)image;
    (void)bytes;
    (void)name;
    attach(table);
    return NULL;
}

ws_status ws_launch(ws_kernel *kernel, uint64_t threads, void **arguments, void *stream)
{
    (void)kernel;
    (void)threads;
    (void)arguments;
    (void)stream;
    return refuse();
}

void *ws_kernel_function(ws_kernel *kernel)
{
    (void)kernel;
    refuse();
    return NULL;
}
