/* The CUDA back end: a table's context, module and memory. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "loader/cuda/kernel.h"
#include "loader/cuda/transfer.h"

enum { OLDEST_ARCHITECTURE = 75, BLOCKS_FOR_A_MULTIPROCESSOR = 32 };

static ws_status describe_device(attachment *at)
{
    cuda_table *cuda = at->state;
    int major = 0, minor = 0, multiprocessors = 0;
    ws_status status = DRIVER(cuDeviceGet, &cuda->device, at->config->device);
    if (status == WS_OK)
        status = DRIVER(cuDeviceGetName, at->processor, sizeof at->processor, cuda->device);
    if (status == WS_OK)
        status = DRIVER(cuDeviceGetAttribute, &major, CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MAJOR,
                        cuda->device);
    if (status == WS_OK)
        status = DRIVER(cuDeviceGetAttribute, &minor, CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MINOR,
                        cuda->device);
    if (status == WS_OK)
        status = DRIVER(cuDeviceGetAttribute, &multiprocessors,
                        CU_DEVICE_ATTRIBUTE_MULTIPROCESSOR_COUNT, cuda->device);
    cuda->architecture = 10 * major + minor;
    cuda->most_blocks = (unsigned)multiprocessors * BLOCKS_FOR_A_MULTIPROCESSOR;
    if (status == WS_OK && cuda->architecture < OLDEST_ARCHITECTURE)
        return fail(WS_ERR_UNSUPPORTED, "%s is sm_%d; 128-bit atomic accesses need sm_%d or later",
                    at->processor, cuda->architecture, OLDEST_ARCHITECTURE);
    return status;
}

static ws_status load_kernels(cuda_table *cuda, const ws_plugin *plugin)
{
    static const char *const names[KERNEL_COUNT] = {"ws_kernel_query", "ws_kernel_upsert",
                                                    "ws_kernel_erase", "ws_kernel_mixed",
                                                    "ws_kernel_export"};
    CUmodule module = NULL;
    CUresult result = CUDA_ERROR_NO_BINARY_FOR_GPU;
    if (plugin->kernels_cubin.start)
        result = driver.cuModuleLoadData(&module, plugin->kernels_cubin.start);
    if (is_refused_image(result))
        result = driver.cuModuleLoadData(&module, plugin->kernels_ptx.start);
    ws_status status = driver_check(result, "cuModuleLoadData");
    cuda->module = status == WS_OK ? module : NULL;
    for (int i = 0; status == WS_OK && i < KERNEL_COUNT; i++)
        if ((status = DRIVER(cuModuleGetFunction, &cuda->kernels[i], module, names[i])) != WS_OK)
            record_error(status, "kernel %s: %s", names[i], ws_last_error());
    return status;
}

static ws_status attach(attachment *at)
{
    int devices;
    ws_status status = driver_start(&devices);
    if (status != WS_OK)
        return status;
    if (at->config->device >= devices)
        return fail(WS_ERR_DEVICE, "no CUDA device %d; there are %d, counting from 0",
                    at->config->device, devices);
    cuda_table *cuda = at->state = calloc(1, sizeof *cuda);
    if (!cuda)
        return fail_no_memory("a table");
    pthread_mutex_init(&cuda->mutex, NULL);
    CUcontext context = NULL;
    status = describe_device(at);
    if (status == WS_OK)
        status = DRIVER(cuDevicePrimaryCtxRetain, &context, cuda->device);
    if (status != WS_OK)
        return status;
    cuda->context = context;
    status = cuda_enter(cuda);
    return status == WS_OK ? cuda_leave(load_kernels(cuda, at->plugin)) : status;
}

static void detach(attachment *at)
{
    cuda_table *cuda = at->state;
    if (!cuda)
        return;
    if (cuda->context) {
        bool entered = cuda_enter_to_free(cuda);
        cuda_free_kernels(cuda);
        cuda_free_staging(cuda);
        if (cuda->module)
            driver.cuModuleUnload(cuda->module);
        if (entered)
            cuda_leave(WS_OK);
        driver.cuDevicePrimaryCtxRelease(cuda->device);
    }
    pthread_mutex_destroy(&cuda->mutex);
    free(cuda);
    at->state = NULL;
}

static void free_entered(void *memory, ws_memory kind)
{
    if (kind == WS_MEMORY_SHARED)
        driver.cuMemFreeHost(memory);
    else
        driver.cuMemFree(device_address(memory));
}

static void release(attachment *at, void *memory, ws_memory kind)
{
    if (!cuda_enter_to_free(at->state))
        return;
    driver.cuCtxSynchronize(); /* a kernel on any stream may still be using it */
    free_entered(memory, kind);
    cuda_leave(WS_OK);
}

static ws_status zero_entered(void *memory, size_t bytes)
{
    ws_status status = DRIVER(cuMemsetD8Async, device_address(memory), 0, bytes, NULL);
    return status == WS_OK ? DRIVER(cuStreamSynchronize, NULL) : status;
}

static ws_status zero(attachment *at, void *memory, size_t bytes)
{
    ws_status status = cuda_enter(at->state);
    return status == WS_OK ? cuda_leave(zero_entered(memory, bytes)) : status;
}

static ws_status allocate_entered(size_t bytes, ws_memory kind, void **zeroed)
{
    CUdeviceptr address = 0;
    ws_status status = kind == WS_MEMORY_SHARED
                           ? DRIVER(cuMemHostAlloc, zeroed, bytes, CU_MEMHOSTALLOC_DEVICEMAP)
                           : DRIVER(cuMemAlloc, &address, bytes);
    if (status != WS_OK)
        return fail(status, "no %s memory for %zu bytes: %s",
                    kind == WS_MEMORY_SHARED ? "pinned" : "device", bytes, ws_last_error());
    if (kind == WS_MEMORY_SHARED) {
        memset(*zeroed, 0, bytes);
        return WS_OK;
    }
    memcpy(zeroed, &address, sizeof *zeroed);
    status = zero_entered(*zeroed, bytes);
    if (status != WS_OK)
        free_entered(*zeroed, kind);
    return status;
}

static ws_status allocate(attachment *at, size_t bytes, ws_memory kind, void **zeroed)
{
    ws_status status = cuda_enter(at->state);
    return status == WS_OK ? cuda_leave(allocate_entered(bytes, kind, zeroed)) : status;
}

static ws_status copy(attachment *at, void *to, const void *from, size_t bytes)
{
    ws_status status = cuda_enter(at->state);
    if (status != WS_OK)
        return status;
    status = DRIVER(cuMemcpyAsync, device_address(to), device_address(from), bytes, NULL);
    return cuda_leave(status == WS_OK ? DRIVER(cuStreamSynchronize, NULL) : status);
}

static ws_status wait_for_stream(attachment *at, void *stream)
{
    ws_status status = cuda_enter(at->state);
    return status == WS_OK ? cuda_leave(DRIVER(cuStreamSynchronize, stream)) : status;
}

static ws_status wait_for_all(attachment *at)
{
    ws_status status = cuda_enter(at->state);
    return status == WS_OK ? cuda_leave(driver_check(driver.cuCtxSynchronize(), "cuCtxSynchronize"))
                           : status;
}

static ws_status time_between(CUevent start, CUevent end, void *stream, ws_status (*work)(void *),
                              void *context, double *seconds)
{
    ws_status status = DRIVER(cuEventRecord, start, stream);
    if (status == WS_OK)
        status = work(context);
    if (status >= WS_OK)
        status = DRIVER(cuEventRecord, end, stream);
    if (status == WS_OK)
        status = DRIVER(cuEventSynchronize, end);
    if (status != WS_OK)
        return status;
    float milliseconds = NAN;
    CUresult result = driver.cuEventElapsedTime(&milliseconds, start, end);
    *seconds = result == CUDA_SUCCESS ? (double)milliseconds * 1e-3 : (double)NAN;
    return result == CUDA_ERROR_NOT_SUPPORTED ? WS_OK : driver_check(result, "cuEventElapsedTime");
}

static ws_status time_work(attachment *at, void *stream, ws_status (*work)(void *), void *context,
                           double *seconds)
{
    CUevent start, end;
    ws_status status = cuda_enter(at->state);
    if (status != WS_OK)
        return status;
    if ((status = DRIVER(cuEventCreate, &start, CU_EVENT_DEFAULT)) != WS_OK)
        return cuda_leave(status);
    if ((status = DRIVER(cuEventCreate, &end, CU_EVENT_DEFAULT)) == WS_OK) {
        status = time_between(start, end, stream, work, context, seconds);
        driver.cuEventDestroy(end);
    }
    driver.cuEventDestroy(start);
    return cuda_leave(status);
}

const table_backend cuda_backend = {
    .id = WS_BACKEND_CUDA,
    .attach = attach,
    .detach = detach,
    .allocate = allocate,
    .release = release,
    .zero = zero,
    .copy = copy,
    .wait = wait_for_stream,
    .wait_for_all = wait_for_all,
    .time = time_work,
    .run = cuda_run,
    .export_range = cuda_export_range,
    .link = cuda_link,
};
