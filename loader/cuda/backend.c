/* The CUDA back end: a table's context, module and waits. */
#include <stdlib.h>

#include "loader/cuda/export.h"
#include "loader/cuda/hosted.h"
#include "loader/cuda/kernel.h"
#include "loader/cuda/memory.h"
#include "loader/cuda/places.h"
#include "loader/cuda/staging.h"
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
    static const char *const names[KERNEL_COUNT] = {
        "ws_kernel_query",  "ws_kernel_upsert", "ws_kernel_erase",        "ws_kernel_mixed",
        "ws_kernel_export", "ws_kernel_fetch",  "ws_kernel_export_within"};
    ws_status status = take_module(cuda->shared, plugin->kernels_cubin.start,
                                   plugin->kernels_ptx.start, &cuda->design);
    for (int i = 0; status == WS_OK && i < KERNEL_COUNT; i++) {
        CUfunction kernel;
        CUresult result = driver.cuModuleGetFunction(&kernel, cuda->design->module, names[i]);
        bool is_optional = i == KERNEL_EXPORT_WITHIN ||
                           (i == KERNEL_FETCH && !(plugin->capabilities & WS_CAN_FETCH));
        if (result == CUDA_ERROR_NOT_FOUND && is_optional)
            continue;
        if ((status = driver_check(result, "cuModuleGetFunction")) != WS_OK)
            return fail(status, "kernel %s: %s", names[i], ws_last_error());
        cuda->kernels[i] = kernel;
    }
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
    cuda->has_own_work = at->config->flags & WS_FLAG_OWN_WORK;
    CUcontext context = NULL;
    status = describe_device(at);
    if (status == WS_OK)
        status = DRIVER(cuDevicePrimaryCtxRetain, &context, cuda->device);
    if (status != WS_OK)
        return status;
    cuda->context = context;
    VISIT visit = cuda_enter(cuda);
    status = visit.status;
    if (status == WS_OK)
        status = device_prepare(cuda->device, &cuda->shared);
    if (status == WS_OK && cuda->has_own_work)
        status = take_stream(cuda->shared, &cuda->own);
    return status == WS_OK ? load_kernels(cuda, at->plugin) : status;
}

static void free_on_device(cuda_table *cuda)
{
    VISIT visit = cuda_enter_to_free(cuda);
    if (visit.status != WS_OK)
        return;
    /* Its kernels may still be running, and its stream's next table must not wait for them. */
    if (cuda->has_adopted_work)
        drain(cuda->own->stream);
    else if (cuda->design && !cuda->has_own_work)
        driver.cuCtxSynchronize();
    cuda_free_kernels(cuda);
    if (cuda->design)
        kept_give_back(cuda->shared, &cuda->design->kept);
    if (cuda->steps)
        kept_give_back(cuda->shared, &cuda->steps->kept);
    if (cuda->own)
        kept_give_back(cuda->shared, &cuda->own->kept);
}

static void detach(attachment *at)
{
    cuda_table *cuda = at->state;
    if (!cuda)
        return;
    if (cuda->context && !is_forked()) {
        free_on_device(cuda);
        driver.cuDevicePrimaryCtxRelease(cuda->device);
    }
    pthread_mutex_destroy(&cuda->mutex);
    free(cuda);
    at->state = NULL;
}

static ws_status wait_for_stream(attachment *at, void *stream)
{
    VISIT visit = cuda_enter(at->state);
    return visit.status == WS_OK ? DRIVER(cuStreamSynchronize, stream) : visit.status;
}

static ws_status settle(attachment *at)
{
    return wait_for_stream(at, cuda_work_stream(at->state));
}

static ws_status wait_for_others(attachment *at)
{
    const cuda_table *cuda = at->state;
    if (cuda->has_own_work)
        return WS_OK;
    VISIT visit = cuda_enter(cuda);
    return visit.status == WS_OK ? driver_check(driver.cuCtxSynchronize(), "waiting for the device")
                                 : visit.status;
}

static void *stream_of(attachment *at)
{
    return cuda_work_stream(at->state);
}

static ws_status follow(attachment *at, void *stream)
{
    cuda_table *cuda = at->state;
    bool is_capturing = false;
    VISIT visit = cuda_enter_to_work(cuda);
    ws_status status = visit.status == WS_OK ? check_capture(stream, &is_capturing) : visit.status;
    if (is_capturing)
        return fail(WS_ERR_INVALID, "ws_follow: the stream is capturing a graph");
    if (cuda->has_own_work && !has_callers_stream())
        return cuda_adopt_work(cuda, stream, status);
    return status == WS_OK ? follow_stream(cuda->shared, cuda_work_stream(cuda), stream) : status;
}

static ws_status is_capturing(attachment *at, void *stream, bool *is_so)
{
    VISIT visit = cuda_enter(at->state);
    return visit.status == WS_OK ? check_capture(stream, is_so) : visit.status;
}

static ws_status read_when_idle(attachment *at, void *to, const void *from, size_t bytes)
{
    ws_status status = wait_for_others(at);
    return status == WS_OK ? cuda_read(at, to, from, bytes) : status;
}

static ws_status lower_status(attachment *at, int32_t *callers, ws_status worst)
{
    int32_t seen = WS_OK, lowered = worst;
    ws_status status = read_when_idle(at, &seen, callers, sizeof seen);
    return status == WS_OK && lowered < seen ? cuda_copy(at, callers, &lowered, sizeof lowered)
                                             : status;
}

static ws_status count_keys(attachment *at, const ws_view *view, uint64_t *size)
{
    int64_t ledger[WS_LEDGER_STRIPES * WS_LEDGER_STRIDE];
    ws_status status = read_when_idle(at, ledger, view->ledger, sizeof ledger);
    if (status == WS_OK)
        *size = sum_of_ledger(at, ledger);
    return status;
}

static ws_status export_counted(attachment *at, const ws_view *view, export_page *page)
{
    uint64_t size;
    ws_status status = count_keys(at, view, &size);
    return status == WS_OK ? cuda_export_page(at, view, size, page) : status;
}

static ws_status find_step_kernel(cuda_table *cuda, const span_work *work, CUfunction *kernel)
{
    pthread_mutex_lock(&cuda->mutex);
    ws_status status =
        cuda->steps ? WS_OK : take_module(cuda->shared, work->cubins, work->ptx, &cuda->steps);
    *kernel = cuda->step_kernel;
    if (status == WS_OK && !*kernel &&
        (status = DRIVER(cuModuleGetFunction, kernel, cuda->steps->module, work->kernel_name)) ==
            WS_OK)
        cuda->step_kernel = *kernel;
    pthread_mutex_unlock(&cuda->mutex);
    return status;
}

static ws_status run_spans(attachment *at, const span_work *work)
{
    enum { WARP = 32 };
    void *parameter = work->parameter;
    cuda_table *cuda = at->state;
    CUfunction kernel;
    VISIT visit = cuda_enter_to_work(cuda);
    ws_status status = visit.status == WS_OK ? find_step_kernel(cuda, work, &kernel) : visit.status;
    return status == WS_OK
               ? cuda_launch(cuda, kernel, work->spans * WARP, &parameter, cuda_work_stream(cuda))
               : status;
}

static void lend_view(attachment *at)
{
    cuda_table *cuda = at->state;
    if ((at->plugin->capabilities & WS_CAN_RELAX) &&
        !(at->config->flags & (WS_FLAG_RELAXED | WS_FLAG_PHASED | WS_FLAG_BULK)))
        __atomic_store_n(&cuda->view_flags, WS_VIEW_HAS_ORDERED_CALLS, __ATOMIC_RELAXED);
}

const table_backend cuda_backend = {
    .id = WS_BACKEND_CUDA,
    .attach = attach,
    .detach = detach,
    .allocate = cuda_allocate,
    .release = cuda_release,
    .take_scratch = cuda_take_scratch,
    .release_in_order = cuda_release_in_order,
    .spare_bytes = cuda_spare_bytes,
    .zero = cuda_zero,
    .copy = cuda_copy,
    .copy_in_order = cuda_copy_in_order,
    .read = cuda_read,
    .can_reach = cuda_can_reach,
    .wait = wait_for_stream,
    .settle = settle,
    .wait_for_others = wait_for_others,
    .time = cuda_time,
    .run = cuda_run,
    .lower_status = lower_status,
    .count_keys = count_keys,
    .export_page = export_counted,
    .copy_pairs = cuda_copy_pairs,
    .run_spans = run_spans,
    .can_enqueue = cuda_can_enqueue,
    .is_capturing = is_capturing,
    .stream = stream_of,
    .follow = follow,
    .link = cuda_link,
    .compile = cuda_compile,
    .lend_view = lend_view,
    .run_as_current = cuda_run_as_current,
};
