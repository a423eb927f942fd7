/* Links kept on disk, for later processes. An entry holds its inputs whole and a checksum, and is
 * put in place by a rename. So whatever is wrong with the folder or an entry is only a miss. */
#ifndef WS_LOADER_CUDA_LINK_CACHE_H
#define WS_LOADER_CUDA_LINK_CACHE_H

#include "loader/cuda/linker.h"

/* The caller frees it. NULL if it is not there. */
char *link_cache_find(const link_request *request, int linker_version);
void link_cache_store(const link_request *request, int linker_version, ws_image program);

#endif
