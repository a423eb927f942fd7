/* Links PTX to PTX, which nvJitLink cannot: it makes PTX only out of LTO-IR. */
#ifndef WS_LOADER_CUDA_PTX_JOIN_H
#define WS_LOADER_CUDA_PTX_JOIN_H

#include "loader/cuda/image.h"

/* One module of the kernel and the PTX in the design's fatbin. The caller frees it. */
ws_status join_ptx(ws_image design, const char *kernel, char **joined);

/* Fails if the module calls a function that neither it nor the driver defines. */
ws_status check_ptx_is_resolved(const char *ptx);

#endif
