/* The CUDA driver, loaded when first wanted so that the library runs where there is none. */
#ifndef WS_LOADER_CUDA_DRIVER_H
#define WS_LOADER_CUDA_DRIVER_H

#include <cuda.h>

#include "loader/error.h"

/* cuda.h's macros turn these into the versioned names, such as cuMemAlloc_v2. */
#define DRIVER_CALLS(X)                                                                            \
    X(cuDriverGetVersion)                                                                          \
    X(cuInit)                                                                                      \
    X(cuGetErrorString)                                                                            \
    X(cuDeviceGetCount)                                                                            \
    X(cuDeviceGet)                                                                                 \
    X(cuDeviceGetName)                                                                             \
    X(cuDeviceGetAttribute)                                                                        \
    X(cuDevicePrimaryCtxRetain)                                                                    \
    X(cuDevicePrimaryCtxRelease)                                                                   \
    X(cuCtxPushCurrent)                                                                            \
    X(cuCtxPopCurrent)                                                                             \
    X(cuCtxGetDevice)                                                                              \
    X(cuCtxGetId)                                                                                  \
    X(cuCtxSynchronize)                                                                            \
    X(cuModuleLoadData)                                                                            \
    X(cuModuleUnload)                                                                              \
    X(cuModuleGetFunction)                                                                         \
    X(cuFuncGetAttribute)                                                                          \
    X(cuLaunchKernel)                                                                              \
    X(cuMemAlloc)                                                                                  \
    X(cuMemFree)                                                                                   \
    X(cuMemAllocAsync)                                                                             \
    X(cuMemAllocFromPoolAsync)                                                                     \
    X(cuMemPoolCreate)                                                                             \
    X(cuMemPoolDestroy)                                                                            \
    X(cuMemPoolSetAttribute)                                                                       \
    X(cuMemPoolTrimTo)                                                                             \
    X(cuMemGetInfo)                                                                                \
    X(cuMemFreeAsync)                                                                              \
    X(cuMemHostAlloc)                                                                              \
    X(cuMemFreeHost)                                                                               \
    X(cuMemcpyAsync)                                                                               \
    X(cuMemsetD8Async)                                                                             \
    X(cuPointerGetAttributes)                                                                      \
    X(cuStreamCreate)                                                                              \
    X(cuStreamDestroy)                                                                             \
    X(cuStreamSynchronize)                                                                         \
    X(cuStreamWaitEvent)                                                                           \
    X(cuStreamIsCapturing)                                                                         \
    X(cuThreadExchangeStreamCaptureMode)                                                           \
    X(cuEventCreate)                                                                               \
    X(cuEventDestroy)                                                                              \
    X(cuEventRecord)                                                                               \
    X(cuEventSynchronize)                                                                          \
    X(cuEventElapsedTime)

typedef struct driver_calls {
#define DECLARE(name) __typeof__(name) *(name);
    DRIVER_CALLS(DECLARE)
#undef DECLARE
    /* cuFuncGetParamInfo, cuModuleGetFunctionCount and cuModuleEnumerateFunctions: NULL before
     * CUDA 12.4. */
    CUresult (*parameter_info)(CUfunction function, size_t index, size_t *offset, size_t *bytes);
    CUresult (*count_functions)(unsigned *count, CUmodule module);
    CUresult (*list_functions)(CUfunction *functions, unsigned count, CUmodule module);
    int version; /* of CUDA that it runs, as 12040 */
} driver_calls;

extern driver_calls driver;

/* Loads and starts the driver, and counts its devices: at least one on success. */
ws_status driver_start(int *device_count);

/* Fails in a child that was forked after the driver had started, where no call of it is safe. */
ws_status check_not_forked(void);
bool is_forked(void);

/* Turns a result into a status, and a failure into the last error. */
ws_status driver_check(CUresult result, const char *call);
#define DRIVER(call, ...) driver_check(driver.call(__VA_ARGS__), #call)

static inline CUdeviceptr device_address(const void *pointer)
{
    return (CUdeviceptr)(uintptr_t)pointer;
}

#endif
