/* Compiled and linked kernels, kept on disk for later processes. An entry holds its inputs whole
 * and a checksum, and is put in place by a rename. So whatever is wrong with the folder or an entry
 * is only a miss. */
#ifndef WS_LOADER_CUDA_DISK_CACHE_H
#define WS_LOADER_CUDA_DISK_CACHE_H

#include "loader/cuda/image.h"

/* Device code that its holder must free. A NUL follows it. */
typedef struct made_code {
    char *start;
    size_t bytes;
} made_code;

/* All that the code depends on. */
typedef struct cache_key {
    const ws_image *parts;
    size_t count;
} cache_key;

bool disk_cache_find(cache_key key, made_code *found);
void disk_cache_store(cache_key key, made_code code);

#endif
