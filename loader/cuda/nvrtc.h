/* Finding NVRTC. Its calls are declared here, so that building this library does not need it. */
#ifndef WS_LOADER_CUDA_NVRTC_H
#define WS_LOADER_CUDA_NVRTC_H

#include <limits.h>
#include <warpspeed/warpspeed.h>

typedef struct nvrtc_program *nvrtc_program;

/* Each returns one of these, or another failure. */
enum { NVRTC_SUCCESS = 0, NVRTC_OUT_OF_MEMORY = 1, NVRTC_BAD_OPTION = 5, NVRTC_BAD_SOURCE = 6 };

#define NVRTC_CALLS(X)                                                                             \
    X(nvrtcVersion, int *major, int *minor)                                                        \
    X(nvrtcGetNumSupportedArchs, int *count)                                                       \
    X(nvrtcGetSupportedArchs, int *ascending)                                                      \
    X(nvrtcCreateProgram, nvrtc_program *program, const char *source, const char *file,            \
      int header_count, const char *const *headers, const char *const *header_names)               \
    X(nvrtcDestroyProgram, nvrtc_program *program)                                                 \
    X(nvrtcAddNameExpression, nvrtc_program program, const char *name)                             \
    X(nvrtcCompileProgram, nvrtc_program program, int count, const char *const *options)           \
    X(nvrtcGetLoweredName, nvrtc_program program, const char *name, const char **lowered)          \
    X(nvrtcGetProgramLogSize, nvrtc_program program, size_t *bytes)                                \
    X(nvrtcGetProgramLog, nvrtc_program program, char *log)                                        \
    X(nvrtcGetLTOIRSize, nvrtc_program program, size_t *bytes)                                     \
    X(nvrtcGetLTOIR, nvrtc_program program, char *code)                                            \
    X(nvrtcGetPTXSize, nvrtc_program program, size_t *bytes)                                       \
    X(nvrtcGetPTX, nvrtc_program program, char *code)

typedef struct nvrtc {
#define DECLARE(name, ...) int (*(name))(__VA_ARGS__);
    NVRTC_CALLS(DECLARE)
#undef DECLARE
    int version;           /* as 12040 */
    char folder[PATH_MAX]; /* that holds its file */
} nvrtc;

/* Of that major version of CUDA if there is one. It stays loaded. For one thread at a time. */
ws_status nvrtc_for(int major, nvrtc *chosen);

#endif
