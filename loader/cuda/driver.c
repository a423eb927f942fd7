#include "loader/cuda/driver.h"

#include <dlfcn.h>
#include <stdio.h>
#include <string.h>

#include "loader/backend.h"
#include "loader/system/clock.h"
#include "loader/system/forks.h"

#define TEXT_OF(name) #name
#define FORK_ADVICE                                                                                \
    "CUDA cannot be used in a forked child once its parent has started it, as opening a table "    \
    "with WS_BACKEND_AUTO does; open the parent's tables with WS_BACKEND_CPU, or spawn the child"

enum { OLDEST_DRIVER = 12000 };

driver_calls driver;

static pthread_mutex_t publishing = PTHREAD_MUTEX_INITIALIZER;
static bool is_resolved, has_started, was_forked, has_seen_a_gpu;

/* cuda.h says of each of these that the process must end before CUDA can be used again. */
static bool is_fatal(CUresult result)
{
    return result == CUDA_ERROR_ILLEGAL_ADDRESS || result == CUDA_ERROR_LAUNCH_TIMEOUT ||
           (result >= CUDA_ERROR_HARDWARE_STACK_ERROR && result <= CUDA_ERROR_LAUNCH_FAILED);
}

ws_status driver_check(CUresult result, const char *call)
{
    if (result == CUDA_SUCCESS)
        return WS_OK;
    const char *cause = NULL;
    if (driver.cuGetErrorString(result, &cause) != CUDA_SUCCESS || !cause)
        cause = "unknown error";
    ws_status status = result == CUDA_ERROR_OUT_OF_MEMORY ? WS_ERR_MEMORY : WS_ERR_DEVICE;
    return fail(
        status, "%s failed: %s (CUDA error %d)%s", call, cause, (int)result,
        is_fatal(result)
            ? "; after a kernel's fault, CUDA cannot be used again until the process restarts"
            : "");
}

static void in_child(bool had_other_threads)
{
    (void)had_other_threads;
    was_forked = has_started;
}

__attribute__((constructor)) static void watch_driver(void)
{
    static fork_watcher watcher = {.in_child = in_child};
    watch_forks(&watcher);
}

bool is_forked(void)
{
    return was_forked;
}

ws_status check_not_forked(void)
{
    return was_forked ? fail(WS_ERR_DEVICE, FORK_ADVICE) : WS_OK;
}

bool cuda_has_seen_a_gpu(void)
{
    return __atomic_load_n(&has_seen_a_gpu, __ATOMIC_RELAXED);
}

/* Never unloaded: the driver keeps threads. Searching for it in vain takes longer than opening a
 * table, so that answer stands for a second. */
static ws_status open_library(void **library)
{
    static time_t missed_at; /* these two are under `publishing` */
    static char why[256];
    time_t now = current_second();
    pthread_mutex_lock(&publishing);
    bool is_missing = missed_at == now;
    pthread_mutex_unlock(&publishing);
    *library = is_missing ? NULL : dlopen("libcuda.so.1", RTLD_NOW | RTLD_LOCAL);
    if (*library)
        return WS_OK;
    const char *cause = is_missing ? NULL : dlerror();
    pthread_mutex_lock(&publishing);
    if (cause)
        snprintf(why, sizeof why, "%s", cause);
    missed_at = now;
    record_error(WS_ERR_DEVICE, "no CUDA driver: %s", why);
    pthread_mutex_unlock(&publishing);
    return WS_ERR_DEVICE;
}

static ws_status resolve(void *library, void **call, const char *name)
{
    *call = dlsym(library, name);
    if (!*call && strcmp(name, "cuEventElapsedTime_v2") == 0) /* which came in CUDA 12.8 */
        *call = dlsym(library, "cuEventElapsedTime");
    return *call ? WS_OK : fail(WS_ERR_DEVICE, "the CUDA driver is too old: it has no %s", name);
}

static ws_status resolve_all(void *library, driver_calls *found)
{
    const struct {
        void **call;
        const char *name;
    } calls[] = {
#define ROW(name) {(void **)&found->name, TEXT_OF(name)},
        DRIVER_CALLS(ROW)
#undef ROW
    };
    ws_status status = resolve(library, (void **)&found->cuDriverGetVersion, "cuDriverGetVersion");
    if (status != WS_OK)
        return status;
    if (found->cuDriverGetVersion(&found->version) != CUDA_SUCCESS)
        return fail(WS_ERR_DEVICE, "cuDriverGetVersion failed");
    if (found->version < OLDEST_DRIVER)
        return fail(WS_ERR_DEVICE,
                    "the CUDA driver is too old: it runs CUDA %d.%d, and %d.0 is the oldest that "
                    "will do; upgrade the driver",
                    found->version / 1000, found->version % 1000 / 10, OLDEST_DRIVER / 1000);
    *(void **)&found->parameter_info = dlsym(library, "cuFuncGetParamInfo");
    *(void **)&found->count_functions = dlsym(library, "cuModuleGetFunctionCount");
    *(void **)&found->list_functions = dlsym(library, "cuModuleEnumerateFunctions");
    for (size_t i = 0; status == WS_OK && i < sizeof calls / sizeof *calls; i++)
        status = resolve(library, calls[i].call, calls[i].name);
    return status;
}

static ws_status load(void)
{
    if (__atomic_load_n(&is_resolved, __ATOMIC_ACQUIRE)) /* pairs with the store below */
        return WS_OK;
    void *library;
    driver_calls found = {0};
    ws_status status = open_library(&library);
    if (status == WS_OK)
        status = resolve_all(library, &found);
    if (status != WS_OK) {
        __atomic_store_n(&has_seen_a_gpu, found.version > 0, __ATOMIC_RELAXED);
        return status;
    }
    pthread_mutex_lock(&publishing);
    if (!is_resolved)
        driver = found;
    __atomic_store_n(&is_resolved, true, __ATOMIC_RELEASE);
    pthread_mutex_unlock(&publishing);
    return WS_OK;
}

ws_status driver_start(int *device_count)
{
    UNFORKABLE;
    *device_count = 0;
    ws_status status = check_not_forked();
    if (status != WS_OK || (status = load()) != WS_OK)
        return status;
    CUresult started = driver.cuInit(0);
    bool has_none = started == CUDA_ERROR_NO_DEVICE || started == CUDA_ERROR_STUB_LIBRARY;
    __atomic_store_n(&has_seen_a_gpu, !has_none, __ATOMIC_RELAXED);
    if (started == CUDA_ERROR_NOT_INITIALIZED) /* what a child gets, if another library began it */
        return fail(WS_ERR_DEVICE, "cuInit failed (CUDA error %d); " FORK_ADVICE, (int)started);
    if (started != CUDA_ERROR_NO_DEVICE)
        status = driver_check(started, "cuInit");
    if (started == CUDA_SUCCESS) {
        __atomic_store_n(&has_started, true, __ATOMIC_RELAXED);
        status = DRIVER(cuDeviceGetCount, device_count);
    }
    return status == WS_OK && *device_count == 0 ? fail(WS_ERR_DEVICE, "no CUDA device") : status;
}

int ws_device_count(void)
{
    int count;
    return driver_start(&count) == WS_OK ? count : 0;
}

int ws_current_device(void)
{
    int count;
    ws_status status = driver_start(&count);
    if (status != WS_OK)
        return status;
    UNCANCELLABLE;
    CUdevice device = 0;
    CUresult result = driver.cuCtxGetDevice(&device);
    if (result == CUDA_ERROR_INVALID_CONTEXT || result == CUDA_ERROR_CONTEXT_IS_DESTROYED)
        return 0; /* as the CUDA runtime does for a thread that has chosen none */
    status = driver_check(result, "cuCtxGetDevice");
    return status == WS_OK ? device : status;
}
