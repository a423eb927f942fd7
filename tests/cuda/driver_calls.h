/* The driver, as an application beside the library would use it. */
#ifndef WS_TESTS_DRIVER_CALLS_H
#define WS_TESTS_DRIVER_CALLS_H

#include <cuda.h>
#include <dlfcn.h>

#include "support/support.h"

#define TEXT_OF(name) #name
#define CU(name)                                                                                   \
    (__extension__(__typeof__(name) *) dlsym(dlopen("libcuda.so.1", RTLD_NOW), TEXT_OF(name)))
#define CU_OK(name, ...)                                                                           \
    EXPECT_EQ((__extension__(__typeof__(name) *)                                                   \
                   dlsym(dlopen("libcuda.so.1", RTLD_NOW), TEXT_OF(name)))(__VA_ARGS__),           \
              CUDA_SUCCESS)

static inline void enter_primary_context(void)
{
    CUcontext context;
    need_device();
    CU_OK(cuDevicePrimaryCtxRetain, &context, 0);
    CU_OK(cuCtxPushCurrent, context);
}

#endif
