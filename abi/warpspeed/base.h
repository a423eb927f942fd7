/* The version, and the macros and integer types that every other header needs. Kernels include this
 * header, so it uses nothing of the C library. */
#ifndef WARPSPEED_BASE_H
#define WARPSPEED_BASE_H

#ifdef __CUDACC_RTC__ /* NVRTC has no standard headers. These agree with <cuda/std/cstdint>. */
typedef signed char int8_t;
typedef unsigned char uint8_t;
typedef int int32_t;
typedef unsigned int uint32_t;
typedef long long int64_t;
typedef unsigned long long uint64_t;
#else
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#endif

/* The minor version rises whenever the ABI grows. Nothing is removed within a major version. */
#define WS_VERSION_MAJOR 1
#define WS_VERSION_MINOR 2
#define WS_VERSION_PATCH 0

#define WS_API __attribute__((visibility("default")))

/* An initialiser that sets a struct's `size`, and every other field to 0. */
#ifdef __cplusplus
#define WS_SIZED_INIT(type)                                                                        \
    ([] {                                                                                          \
        type sized{};                                                                              \
        sized.size = sizeof sized;                                                                 \
        return sized;                                                                              \
    }())
#else
#define WS_SIZED_INIT(type)                                                                        \
    {                                                                                              \
        .size = sizeof(type)                                                                       \
    }
#endif

#endif
