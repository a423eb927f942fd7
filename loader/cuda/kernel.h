/* Users' kernels: linking them to a table, and launching them. */
#ifndef WS_LOADER_CUDA_KERNEL_H
#define WS_LOADER_CUDA_KERNEL_H

#include "loader/cuda/cuda_table.h"

ws_kernel *cuda_link(attachment *at, const void *image, size_t bytes, const char *name);
void cuda_free_kernels(cuda_table *cuda);

#endif
