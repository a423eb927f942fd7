/* Joins a user's kernel to a design's entry points, with nvJitLink. */
#ifndef WS_LOADER_CUDA_LINKER_H
#define WS_LOADER_CUDA_LINKER_H

#include <warpspeed/plugin.h>

typedef struct link_request {
    ws_image kernel, design;
    ws_image fixed_flags; /* part of the library, or empty */
    int kernels_version;  /* of its compiler, where the image does not say; or 0 */
    int architecture;
    bool as_ptx;
} link_request;

/* `*program` lasts as long as the library, and equal requests give the same pointer. */
ws_status linker_link(const link_request *request, const char **program);

#endif
