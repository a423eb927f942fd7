#include "loader/cuda/driver.h"

#include <dlfcn.h>
#include <pthread.h>

#define TEXT_OF(name) #name

driver_calls driver;

static pthread_mutex_t starting = PTHREAD_MUTEX_INITIALIZER;
static void *library; /* never unloaded: the driver keeps threads */
static bool is_resolved;

ws_status driver_check(CUresult result, const char *call)
{
    if (result == CUDA_SUCCESS)
        return WS_OK;
    const char *cause = NULL;
    if (driver.cuGetErrorString(result, &cause) != CUDA_SUCCESS || !cause)
        cause = "unknown error";
    ws_status status = result == CUDA_ERROR_OUT_OF_MEMORY ? WS_ERR_MEMORY : WS_ERR_DEVICE;
    return fail(status, "%s failed: %s (CUDA error %d)", call, cause, (int)result);
}

static ws_status resolve(void **call, const char *name)
{
    *call = dlsym(library, name);
    return *call ? WS_OK : fail(WS_ERR_DEVICE, "the CUDA driver is too old: it has no %s", name);
}

static ws_status check_version(void)
{
    int version = 0;
    ws_status status = resolve((void **)&driver.cuDriverGetVersion, "cuDriverGetVersion");
    if (status != WS_OK)
        return status;
    if (driver.cuDriverGetVersion(&version) != CUDA_SUCCESS)
        return fail(WS_ERR_DEVICE, "cuDriverGetVersion failed");
    if (version / 1000 < CUDA_VERSION / 1000)
        return fail(WS_ERR_DEVICE,
                    "the CUDA driver is too old: it runs CUDA %d.%d, and this library was built "
                    "with %d; upgrade the driver",
                    version / 1000, version % 1000 / 10, CUDA_VERSION / 1000);
    return WS_OK;
}

static ws_status load(void)
{
    static const struct {
        void **call;
        const char *name;
    } calls[] = {
#define ROW(name) {(void **)&driver.name, TEXT_OF(name)},
        DRIVER_CALLS(ROW)
#undef ROW
    };
    if (!library)
        library = dlopen("libcuda.so.1", RTLD_NOW | RTLD_LOCAL);
    if (!library)
        return fail(WS_ERR_DEVICE, "no CUDA driver: %s", dlerror());
    ws_status status = check_version();
    for (size_t i = 0; status == WS_OK && i < sizeof calls / sizeof *calls; i++)
        status = resolve(calls[i].call, calls[i].name);
    is_resolved = status == WS_OK;
    return status;
}

ws_status driver_start(int *device_count)
{
    pthread_mutex_lock(&starting);
    ws_status status = is_resolved ? WS_OK : load();
    pthread_mutex_unlock(&starting);
    *device_count = 0;
    if (status != WS_OK)
        return status;
    CUresult started = driver.cuInit(0);
    if (started != CUDA_ERROR_NO_DEVICE)
        status = driver_check(started, "cuInit");
    if (started == CUDA_SUCCESS)
        status = DRIVER(cuDeviceGetCount, device_count);
    return status == WS_OK && *device_count == 0 ? fail(WS_ERR_DEVICE, "no CUDA device") : status;
}

int ws_device_count(void)
{
    int count;
    return driver_start(&count) == WS_OK ? count : 0;
}
