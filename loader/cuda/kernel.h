/* Users' kernels: compiling them, linking them to a table, and launching them. */
#ifndef WS_LOADER_CUDA_KERNEL_H
#define WS_LOADER_CUDA_KERNEL_H

#include "loader/cuda/cuda_table.h"

ws_kernel *cuda_link(attachment *at, const void *image, size_t bytes, const char *name);
ws_kernel *cuda_compile(attachment *at, const char *source, const char *name,
                        const char *const *options);
void cuda_free_kernels(cuda_table *cuda);

#endif
