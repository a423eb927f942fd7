/* The program's own allocator of device memory, and the blocks that have come from one. */
#ifndef WS_LOADER_CUDA_ALLOCATOR_H
#define WS_LOADER_CUDA_ALLOCATOR_H

#include "loader/cuda/driver.h"

typedef struct callers_block {
    void *memory;
    size_t bytes;
    int device;
    CUstream stream; /* that it was taken on */
    ws_allocator source;
} callers_block;

bool has_allocator(void);

/* Leaves `*memory` NULL, and is no failure, if the program has set no allocator. */
ws_status allocator_take(size_t bytes, int device, CUstream stream, void **memory);

/* False if the memory is the driver's. Otherwise the block is forgotten, and must be given back. */
bool allocator_find(void *memory, callers_block *block);

void allocator_give_back(const callers_block *block, CUstream stream);

#endif
