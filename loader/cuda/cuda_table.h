/* A table's state on its device: the `state` of its attachment. */
#ifndef WS_LOADER_CUDA_TABLE_H
#define WS_LOADER_CUDA_TABLE_H

#include <pthread.h>

#include "loader/backend.h"
#include "loader/cuda/driver.h"

enum { BLOCK_THREADS = 256 };

/* The first three are in the order of ws_op. */
enum { KERNEL_QUERY, KERNEL_UPSERT, KERNEL_ERASE, KERNEL_MIXED, KERNEL_EXPORT, KERNEL_COUNT };

typedef struct cuda_table {
    CUdevice device;
    CUcontext context; /* the primary one, so that the runtime API's streams and pointers work */
    int architecture;  /* as in sm_86 */
    unsigned most_blocks;
    CUmodule module;
    CUfunction kernels[KERNEL_COUNT];
    pthread_mutex_t mutex; /* over the two lists */
    struct staging *idle_staging;
    ws_kernel *linked;
} cuda_table;

/* Every driver call on a table is made between these two. Leaving passes `status` on. */
ws_status cuda_enter(const cuda_table *cuda);
ws_status cuda_leave(ws_status status);

/* Freeing has no way to fail or to be tried later, so it tries twice. It records no error, which
 * would hide the one that made us give up. */
bool cuda_enter_to_free(const cuda_table *cuda);

/* Whether the PTX is worth trying after the driver gave this for a cubin. */
static inline bool is_refused_image(CUresult result)
{
    return result == CUDA_ERROR_NO_BINARY_FOR_GPU || result == CUDA_ERROR_INVALID_IMAGE ||
           result == CUDA_ERROR_INVALID_SOURCE;
}

#endif
