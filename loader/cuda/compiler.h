/* Compiles a user's source for the linker, with NVRTC. */
#ifndef WS_LOADER_CUDA_COMPILER_H
#define WS_LOADER_CUDA_COMPILER_H

#include "loader/cuda/disk_cache.h"

typedef struct compile_request {
    const char *source, *name;
    const char *const *options; /* NULL, or ends in NULL */
    int architecture;           /* as in sm_86 */
    int designs_version;        /* of the CUDA that compiled the design, as 12040 */
} compile_request;

typedef struct compiled {
    made_code made;     /* the caller frees it, and with it the next two */
    ws_image image;     /* LTO-IR, or PTX if that would not link with the design's */
    const char *symbol; /* the kernel's name in the image */
    int version;        /* of the compiler */
} compiled;

ws_status compile_source(const compile_request *request, compiled *result);

#endif
