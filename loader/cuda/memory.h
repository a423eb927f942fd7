/* The CUDA back end's memory. */
#ifndef WS_LOADER_CUDA_MEMORY_H
#define WS_LOADER_CUDA_MEMORY_H

#include "loader/cuda/cuda_table.h"

ws_status cuda_allocate(attachment *at, size_t bytes, ws_memory kind, void **zeroed);
void cuda_release(attachment *at, void *memory, ws_memory kind);
ws_status cuda_zero(attachment *at, void *memory, size_t bytes, uint64_t keys);
ws_status cuda_copy(attachment *at, void *to, const void *from, size_t bytes);

#endif
