/* In place of this folder's other files, in a build without the CUDA Toolkit. */
#include "loader/backend.h"
#include "loader/error.h"

const table_backend cuda_backend = {
    .id = WS_BACKEND_CUDA,
    .absence = "this libwarpspeed was built without CUDA; install the CUDA Toolkit and rebuild it",
};

static ws_status refuse(void)
{
    return fail(WS_ERR_UNSUPPORTED, "%s", cuda_backend.absence);
}

int ws_device_count(void)
{
    refuse();
    return 0;
}

int ws_current_device(void)
{
    return refuse();
}

/* These two have nothing to do, so a program that makes them runs on this build too. */
ws_status ws_set_allocator(const ws_allocator *allocator)
{
    (void)allocator;
    return WS_OK;
}

void ws_trim(void)
{
}

int ws_device_of(const void *pointer)
{
    (void)pointer;
    return refuse();
}

ws_status ws_launch(ws_kernel *kernel, uint64_t threads, void **arguments, void *stream)
{
    (void)kernel;
    (void)threads;
    (void)arguments;
    (void)stream;
    return refuse();
}

int ws_kernel_parameter_size(ws_kernel *kernel, size_t index)
{
    (void)kernel;
    (void)index;
    return refuse();
}

void *ws_kernel_function(ws_kernel *kernel)
{
    (void)kernel;
    refuse();
    return NULL;
}

bool cuda_has_seen_a_gpu(void)
{
    return false;
}
