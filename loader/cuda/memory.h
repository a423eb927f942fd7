/* The CUDA back end's memory. */
#ifndef WS_LOADER_CUDA_MEMORY_H
#define WS_LOADER_CUDA_MEMORY_H

#include "loader/cuda/cuda_table.h"

ws_status cuda_allocate(attachment *at, size_t bytes, ws_memory kind, void **zeroed);
void cuda_release(attachment *at, void *memory, ws_memory kind);
ws_status cuda_take_scratch(attachment *at, size_t bytes, size_t zeroed_bytes, void **memory);
void cuda_release_in_order(attachment *at, void *memory);
uint64_t cuda_spare_bytes(attachment *at, uint64_t wanted);
ws_status cuda_zero(attachment *at, void *memory, size_t bytes, uint64_t keys);
ws_status cuda_copy(attachment *at, void *to, const void *from, size_t bytes);
ws_status cuda_copy_in_order(attachment *at, void *to, const void *from, size_t bytes);
ws_status cuda_read(attachment *at, void *to, const void *from, size_t bytes);

/* Scratch memory in the order of any stream, for a caller that has entered. */
ws_status take_scratch_on(const cuda_table *cuda, CUstream stream, size_t bytes,
                          size_t zeroed_bytes, void **memory);
void release_on(const cuda_table *cuda, CUstream stream, void *memory);

#endif
