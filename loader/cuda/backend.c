/* The CUDA back end: a table's context, module and waits. */
#include <math.h>
#include <stdlib.h>

#include "loader/cuda/kernel.h"
#include "loader/cuda/memory.h"
#include "loader/cuda/module.h"
#include "loader/cuda/staging.h"
#include "loader/cuda/transfer.h"
#include "loader/system/cancellation.h"
#include "loader/system/unwinding.h"

enum { OLDEST_ARCHITECTURE = 75, BLOCKS_FOR_A_MULTIPROCESSOR = 32, MOST_DEVICES = 64 };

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
    static const char *const names[KERNEL_COUNT] = {"ws_kernel_query",  "ws_kernel_upsert",
                                                    "ws_kernel_erase",  "ws_kernel_mixed",
                                                    "ws_kernel_export", "ws_kernel_fetch"};
    int count = plugin->capabilities & WS_CAN_FETCH ? KERNEL_COUNT : KERNEL_FETCH;
    ws_status status =
        load_either(plugin->kernels_cubin.start, plugin->kernels_ptx.start, &cuda->module);
    for (int i = 0; status == WS_OK && i < count; i++)
        if ((status = DRIVER(cuModuleGetFunction, &cuda->kernels[i], cuda->module, names[i])) !=
            WS_OK)
            record_error(status, "kernel %s: %s", names[i], ws_last_error());
    return status;
}

static ws_status create_own_stream(cuda_table *cuda)
{
    CUstream stream;
    CUevent event;
    int has_pools = 0;
    ws_status status = DRIVER(cuStreamCreate, &stream, CU_STREAM_NON_BLOCKING);
    if (status != WS_OK)
        return status;
    cuda->own_stream = stream;
    if ((status = DRIVER(cuEventCreate, &event, CU_EVENT_DISABLE_TIMING)) != WS_OK)
        return status;
    cuda->joining = event;
    status = DRIVER(cuDeviceGetAttribute, &has_pools, CU_DEVICE_ATTRIBUTE_MEMORY_POOLS_SUPPORTED,
                    cuda->device);
    cuda->allocates_in_order = has_pools;
    return status;
}

/* A context takes long to make, so the library holds each device's beyond its last table. */
static bool is_context_kept[MOST_DEVICES];

static void keep_context(CUdevice device)
{
    CUcontext same;
    if (device < MOST_DEVICES &&
        !__atomic_exchange_n(&is_context_kept[device], true, __ATOMIC_RELAXED) &&
        driver.cuDevicePrimaryCtxRetain(&same, device) != CUDA_SUCCESS)
        __atomic_store_n(&is_context_kept[device], false, __ATOMIC_RELAXED);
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
    if (status == WS_OK && cuda->has_own_work)
        status = create_own_stream(cuda);
    if (status == WS_OK && (status = load_kernels(cuda, at->plugin)) == WS_OK)
        keep_context(cuda->device);
    return status;
}

static void free_on_device(cuda_table *cuda)
{
    VISIT visit = cuda_enter_to_free(cuda);
    if (visit.status != WS_OK)
        return;
    if (cuda->module)
        cuda_synchronize(cuda); /* its kernels may still be running */
    cuda_free_kernels(cuda);
    free_staging(cuda);
    if (cuda->module)
        driver.cuModuleUnload(cuda->module);
    if (cuda->own_module)
        driver.cuModuleUnload(cuda->own_module);
    if (cuda->joining)
        driver.cuEventDestroy(cuda->joining);
    if (cuda->own_stream)
        driver.cuStreamDestroy(cuda->own_stream);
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

static ws_status wait_for_all(attachment *at)
{
    VISIT visit = cuda_enter(at->state);
    return visit.status == WS_OK
               ? driver_check(cuda_synchronize(at->state), "waiting for the device")
               : visit.status;
}

static ws_status is_capturing(attachment *at, void *stream, bool *is_so)
{
    VISIT visit = cuda_enter(at->state);
    return visit.status == WS_OK ? cuda_check_capture(stream, is_so) : visit.status;
}

static ws_status read_when_idle(attachment *at, void *to, const void *from, size_t bytes)
{
    ws_status status = wait_for_all(at);
    return status == WS_OK ? cuda_copy(at, to, from, bytes) : status;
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
        *size = sum_of_ledger(ledger);
    return status;
}

/* The pairs pass through a buffer on the device, and never come to the host. */
static ws_status copy_pairs(attachment *at, pair_copy *copy, uint64_t first, uint64_t end)
{
    uint64_t at_once = end - first < CHUNK ? end - first : CHUNK;
    void *buffer;
    ws_status status = cuda_allocate(at, 2 * sizeof(uint64_t) * at_once, WS_MEMORY_DEVICE, &buffer);
    if (status != WS_OK)
        return status;
    uint64_t *keys = buffer, *values = keys + at_once;
    ws_batch pairs = {.size = sizeof pairs, .op = WS_OP_UPSERT, .keys = keys, .values = values};
    batch_outcome outcome = {0};
    for (uint64_t stop; status == WS_OK && outcome.worst == WS_OK && first < end; first = stop) {
        stop = end; /* which the export lowers to a chunk */
        status = cuda_export_range(at, copy->from, first, &stop, keys, values, &pairs.count);
        if (status == WS_OK && pairs.count > 0)
            status = cuda_run(at, &copy->to, &pairs, RUN_BLOCKING, &outcome);
    }
    lower_to(&copy->worst, outcome.worst);
    cuda_release(at, buffer, WS_MEMORY_DEVICE);
    return status;
}

/* The caller's own code, run while the table's context is current. */
typedef struct hosted_work {
    cuda_visit visit;
    ws_status (*work)(void *context);
    void *context;
} hosted_work;

static ws_status run_hosted(void *context)
{
    hosted_work *hosted = context;
    restore_cancellation(&hosted->visit.cancellation); /* the work is the caller's */
    ws_status status = hosted->work(hosted->context);
    hold_off_cancellation();
    return status;
}

static void end_hosting(void *context)
{
    cuda_leave(&((hosted_work *)context)->visit);
}

static ws_status run_as_current(attachment *at, ws_status (*work)(void *), void *context)
{
    hosted_work hosted = {cuda_enter(at->state), work, context};
    ws_status status = hosted.visit.status;
    if (status == WS_OK)
        status = run_or_undo(run_hosted, end_hosting, &hosted);
    end_hosting(&hosted);
    return status;
}

typedef struct timing {
    hosted_work hosted;
    CUevent start, end;
    CUstream stream;
    double *seconds;
} timing;

static ws_status create_event(CUevent *event)
{
    CUevent made;
    ws_status status = DRIVER(cuEventCreate, &made, CU_EVENT_DEFAULT);
    *event = status == WS_OK ? made : NULL;
    return status;
}

static ws_status time_between_events(void *context)
{
    timing *t = context;
    ws_status status = create_event(&t->start);
    if (status != WS_OK || (status = create_event(&t->end)) != WS_OK ||
        (status = DRIVER(cuEventRecord, t->start, t->stream)) != WS_OK)
        return status;
    status = run_hosted(&t->hosted);
    if (status >= WS_OK)
        status = DRIVER(cuEventRecord, t->end, t->stream);
    if (status != WS_OK || (status = DRIVER(cuEventSynchronize, t->end)) != WS_OK)
        return status;
    float milliseconds = NAN;
    CUresult result = driver.cuEventElapsedTime(&milliseconds, t->start, t->end);
    *t->seconds = result == CUDA_SUCCESS ? (double)milliseconds * 1e-3 : (double)NAN;
    return result == CUDA_ERROR_NOT_SUPPORTED ? WS_OK : driver_check(result, "cuEventElapsedTime");
}

static void end_timing(void *context)
{
    timing *t = context;
    if (t->start)
        driver.cuEventDestroy(t->start);
    if (t->end)
        driver.cuEventDestroy(t->end);
    end_hosting(&t->hosted);
}

static ws_status time_work(attachment *at, void *stream, ws_status (*work)(void *), void *context,
                           double *seconds)
{
    timing t = {{cuda_enter(at->state), work, context}, NULL, NULL, stream, seconds};
    ws_status status = t.hosted.visit.status;
    if (status == WS_OK)
        status = run_or_undo(time_between_events, end_timing, &t);
    end_timing(&t);
    return status;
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
    .zero = cuda_zero,
    .copy = cuda_copy,
    .can_reach = cuda_can_reach,
    .wait = wait_for_stream,
    .wait_for_all = wait_for_all,
    .time = time_work,
    .run = cuda_run,
    .lower_status = lower_status,
    .count_keys = count_keys,
    .export_range = cuda_export_range,
    .copy_pairs = copy_pairs,
    .run_spans = cuda_run_spans,
    .can_enqueue = cuda_can_enqueue,
    .is_capturing = is_capturing,
    .link = cuda_link,
    .compile = cuda_compile,
    .lend_view = lend_view,
    .run_as_current = run_as_current,
};
