/* Devices and contexts, and the tests' controls. */
#include "driver.h"

#include <stdio.h>

#include "counters.h"
#include "graphs.h"
#include "queue.h"

enum { MOST_DEVICES = 8, DEEPEST_STACK = 16 };

struct CUctx_st {
    int references;
    unsigned long long id; /* 0 from a reset until it is retained again */
};

gpusim_state state;
CUresult sticky_error;

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static bool is_initialised, is_forked, has_failed_a_call;
static uint64_t calls_until_failure;
static struct CUctx_st primary[MOST_DEVICES];
static handle *handles;
static _Thread_local CUcontext stack[DEEPEST_STACK];
static _Thread_local int depth;

/* NVIDIA's driver cannot be used, or started again, in a child of a process that has started it. */
static void in_child(void)
{
    pthread_mutex_init(&mutex, NULL);
    is_forked = is_initialised;
}

__attribute__((constructor)) static void watch_forks(void)
{
    pthread_atfork(NULL, NULL, in_child);
}

CUresult call_begin(unsigned needs)
{
    pthread_mutex_lock(&mutex);
    state.calls++;
    if (!(needs & FREES) && calls_until_failure && --calls_until_failure == 0) {
        has_failed_a_call = true;
        return CUDA_ERROR_UNKNOWN;
    }
    if (needs && (!is_initialised || is_forked))
        return CUDA_ERROR_NOT_INITIALIZED;
    if ((needs & NEEDS_CONTEXT) && (depth == 0 || stack[depth - 1]->references == 0))
        return CUDA_ERROR_INVALID_CONTEXT;
    if ((needs & UNSAFE_IN_CAPTURE) && spoil_captures_that_forbid_it())
        return CUDA_ERROR_STREAM_CAPTURE_UNSUPPORTED;
    return (needs & (NEEDS_CONTEXT | FREES)) == NEEDS_CONTEXT ? sticky_error : CUDA_SUCCESS;
}

void call_end(const CUresult *unused)
{
    (void)unused;
    pthread_mutex_unlock(&mutex);
}

int current_device(void)
{
    return (int)(stack[depth - 1] - primary);
}

int driver_version(void)
{
    return (int)setting("GPUSIM_DRIVER_VERSION", CUDA_VERSION);
}

bool has_pools(void)
{
    return setting("GPUSIM_POOLS", 1) != 0;
}

handle *first_handle(void)
{
    return handles;
}

handle *handle_create(handle_kind kind)
{
    handle *made = map_zeroed(sizeof *made);
    *made = (handle){.next = handles, .kind = kind};
    state.resources++;
    return handles = made;
}

handle *handle_find(const void *candidate, handle_kind kind)
{
    handle *found = handles;
    while (found && (found != candidate || found->kind != kind))
        found = found->next;
    return found;
}

void handle_destroy(handle *doomed)
{
    handle **place = &handles;
    while (*place != doomed)
        place = &(*place)->next;
    *place = doomed->next;
    ptx_free(&doomed->module);
    unmap(doomed->works);
    unmap(doomed);
    state.resources--;
}

bool stream_find(CUstream stream, handle **found)
{
    static _Thread_local handle *threads_own;
    if (stream == CU_STREAM_PER_THREAD && !threads_own) {
        threads_own = handle_create(STREAM);
        threads_own->is_per_thread = true;
        state.resources--; /* which nobody frees */
    }
    *found = stream == CU_STREAM_PER_THREAD ? threads_own : handle_find(stream, STREAM);
    return *found || !stream || stream == CU_STREAM_LEGACY;
}

const kernel *kernel_find(const void *candidate)
{
    for (const handle *module = handles; module; module = module->next)
        for (const kernel *k = module->module.kernels; k; k = k->next)
            if (k == candidate)
                return k;
    return NULL;
}

static bool is_device(int ordinal)
{
    return ordinal >= 0 && ordinal < MOST_DEVICES &&
           (uint64_t)ordinal < setting("GPUSIM_DEVICES", 1);
}

CUresult cuDriverGetVersion(int *driverVersion)
{
    DRIVER_CALL(0);
    *driverVersion = driver_version();
    return CUDA_SUCCESS;
}

CUresult cuInit(unsigned int Flags)
{
    DRIVER_CALL(0);
    if (is_forked)
        return CUDA_ERROR_NOT_INITIALIZED;
    if (Flags != 0 || !is_device(0))
        return Flags ? CUDA_ERROR_INVALID_VALUE : CUDA_ERROR_NO_DEVICE;
    if (!is_initialised)
        random_state += setting("GPUSIM_SEED", 1);
    is_initialised = true;
    return CUDA_SUCCESS;
}

CUresult cuGetErrorString(CUresult error, const char **pStr)
{
    bool is_fault = error == CUDA_ERROR_LAUNCH_FAILED || error == CUDA_ERROR_INVALID_PTX;
    *pStr = is_fault                            ? last_fault()
            : error == CUDA_ERROR_OUT_OF_MEMORY ? "out of memory"
                                                : "refused by the simulator";
    return CUDA_SUCCESS;
}

CUresult cuGetErrorName(CUresult error, const char **pStr)
{
    static _Thread_local char name[32];
    snprintf(name, sizeof name, "CUresult %d", error);
    *pStr = name;
    return CUDA_SUCCESS;
}

CUresult cuDeviceGetCount(int *count)
{
    DRIVER_CALL(NEEDS_INIT);
    for (*count = 0; is_device(*count);)
        ++*count;
    return CUDA_SUCCESS;
}

CUresult cuDeviceGet(CUdevice *device, int ordinal)
{
    DRIVER_CALL(NEEDS_INIT);
    *device = ordinal;
    return is_device(ordinal) ? CUDA_SUCCESS : CUDA_ERROR_INVALID_DEVICE;
}

CUresult cuDeviceGetName(char *name, int len, CUdevice dev)
{
    DRIVER_CALL(NEEDS_INIT);
    snprintf(name, (size_t)len, "PTX simulator");
    return is_device(dev) ? CUDA_SUCCESS : CUDA_ERROR_INVALID_DEVICE;
}

CUresult cuDeviceGetAttribute(int *pi, CUdevice_attribute attrib, CUdevice dev)
{
    DRIVER_CALL(NEEDS_INIT);
    int architecture = (int)setting("GPUSIM_ARCHITECTURE", 86);
    if (attrib == CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MAJOR)
        *pi = architecture / 10;
    else if (attrib == CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MINOR)
        *pi = architecture % 10;
    else if (attrib == CU_DEVICE_ATTRIBUTE_MULTIPROCESSOR_COUNT)
        *pi = 1;
    else if (attrib == CU_DEVICE_ATTRIBUTE_MEMORY_POOLS_SUPPORTED)
        *pi = has_pools();
    else
        return CUDA_ERROR_INVALID_VALUE;
    return is_device(dev) ? CUDA_SUCCESS : CUDA_ERROR_INVALID_DEVICE;
}

CUresult cuDevicePrimaryCtxRetain(CUcontext *pctx, CUdevice dev)
{
    DRIVER_CALL(NEEDS_INIT);
    if (!is_device(dev))
        return CUDA_ERROR_INVALID_DEVICE;
    *pctx = &primary[dev];
    if (primary[dev].references++ > 0)
        state.resources++;
    if (primary[dev].references == 1 || primary[dev].id == 0)
        primary[dev].id = ++state.contexts;
    return CUDA_SUCCESS;
}

CUresult cuDevicePrimaryCtxRelease(CUdevice dev)
{
    DRIVER_CALL(FREES);
    if (!is_device(dev) || primary[dev].references == 0)
        return CUDA_ERROR_INVALID_CONTEXT;
    if (--primary[dev].references > 0)
        state.resources--;
    return CUDA_SUCCESS;
}

/* It destroys the handles and memory of every device, which will do where there is one. Pools'
 * memory is left, as on a real driver. */
CUresult cuDevicePrimaryCtxReset(CUdevice dev)
{
    DRIVER_CALL(NEEDS_INIT | FREES);
    if (!is_device(dev))
        return CUDA_ERROR_INVALID_DEVICE;
    run_all_pending();
    for (handle *each = handles, *next; each; each = next) {
        next = each->next;
        if (!each->is_per_thread)
            handle_destroy(each);
    }
    for (allocation *each = first_allocation(), *next; each; each = next) {
        next = each->next;
        state.resources -= !each->pool;
        if (!each->pool)
            allocation_destroy(each);
    }
    primary[dev].id = 0;
    return CUDA_SUCCESS;
}

CUresult cuCtxGetId(CUcontext ctx, unsigned long long *ctxId)
{
    DRIVER_CALL(NEEDS_CONTEXT);
    *ctxId = (ctx ? ctx : stack[depth - 1])->id;
    return *ctxId ? CUDA_SUCCESS : CUDA_ERROR_CONTEXT_IS_DESTROYED;
}

static bool is_live_context(CUcontext ctx)
{
    return (uintptr_t)ctx - (uintptr_t)primary < sizeof primary && ctx->references > 0;
}

CUresult cuCtxPushCurrent(CUcontext ctx)
{
    DRIVER_CALL(NEEDS_INIT);
    if (!is_live_context(ctx) || depth == DEEPEST_STACK)
        return CUDA_ERROR_INVALID_CONTEXT;
    stack[depth++] = ctx;
    state.resources++;
    return CUDA_SUCCESS;
}

CUresult cuCtxPopCurrent(CUcontext *pctx)
{
    DRIVER_CALL(NEEDS_CONTEXT | FREES);
    *pctx = stack[--depth];
    state.resources--;
    return CUDA_SUCCESS;
}

CUresult cuCtxGetCurrent(CUcontext *pctx)
{
    DRIVER_CALL(NEEDS_INIT);
    *pctx = depth ? stack[depth - 1] : NULL;
    return CUDA_SUCCESS;
}

/* It replaces the top of the thread's stack, and NULL pops that. */
CUresult cuCtxSetCurrent(CUcontext ctx)
{
    DRIVER_CALL(NEEDS_INIT);
    if (ctx && !is_live_context(ctx))
        return CUDA_ERROR_INVALID_CONTEXT;
    if (depth > 0) {
        depth--;
        state.resources--;
    }
    if (ctx) {
        stack[depth++] = ctx;
        state.resources++;
    }
    return CUDA_SUCCESS;
}

CUresult cuCtxGetDevice(CUdevice *device)
{
    DRIVER_CALL(NEEDS_CONTEXT);
    *device = current_device();
    return CUDA_SUCCESS;
}

static void set_seed(uint64_t seed)
{
    random_state = seed * UINT64_C(0x9e3779b97f4a7c15);
}

static gpusim_state get_state(void)
{
    return state;
}

static void set_calm(bool calm)
{
    is_calm = calm;
}

static uint32_t calls_in(void *function)
{
    const kernel *k = kernel_find(function);
    return k ? k->call_count : UINT32_MAX;
}

static bool fail_call(uint64_t nth)
{
    bool has_failed = has_failed_a_call;
    has_failed_a_call = false;
    calls_until_failure = nth;
    return has_failed;
}

__attribute__((visibility("default"))) extern const gpusim_controls gpusim;
const gpusim_controls gpusim = {set_seed,  counters_watch, counters_take,       get_state,
                                fail_call, last_fault,     counters_watch_keys, set_calm,
                                calls_in};
