/* Finding an nvJitLink that is new enough, among those on the machine. */
#ifndef WS_LOADER_CUDA_NVJITLINK_H
#define WS_LOADER_CUDA_NVJITLINK_H

#include <stddef.h>
#include <warpspeed/warpspeed.h>

#include <nvJitLink.h>

#define LINKER_CALLS(X)                                                                            \
    X(nvJitLinkCreate)                                                                             \
    X(nvJitLinkDestroy)                                                                            \
    X(nvJitLinkAddData)                                                                            \
    X(nvJitLinkComplete)                                                                           \
    X(nvJitLinkGetLinkedCubinSize)                                                                 \
    X(nvJitLinkGetLinkedCubin)                                                                     \
    X(nvJitLinkGetLinkedPtxSize)                                                                   \
    X(nvJitLinkGetLinkedPtx)                                                                       \
    X(nvJitLinkGetErrorLogSize)                                                                    \
    X(nvJitLinkGetErrorLog)

typedef struct nvjitlink {
#define DECLARE(name) __typeof__(name) *(name);
    LINKER_CALLS(DECLARE)
#undef DECLARE
    int version; /* as 12040 */
    void *handle;
} nvjitlink;

/* For code from that version of CUDA. It stays loaded. For one thread at a time. */
ws_status nvjitlink_for(int compiler_version, nvjitlink *chosen);

#endif
