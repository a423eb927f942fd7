/* What can be read from the headers of a fatbin. */
#ifndef WS_LOADER_CUDA_FATBIN_H
#define WS_LOADER_CUDA_FATBIN_H

#include <warpspeed/plugin.h>

static inline size_t length_of(ws_image image)
{
    return (size_t)(image.end - image.start);
}

/* nvJitLink trusts the length in a fatbin's header. */
ws_status check_fatbin(ws_image image);

/* The oldest CUDA that can have compiled it, as 12040, going by its PTX; 0 if it has none. */
int fatbin_compiler_version(ws_image image);

#endif
