/* Users' kernels: linking them to a table, and launching them. */
#ifndef WS_LOADER_CUDA_KERNEL_H
#define WS_LOADER_CUDA_KERNEL_H

#include "loader/cuda/cuda_table.h"

void cuda_free_kernels(cuda_table *cuda);

#endif
