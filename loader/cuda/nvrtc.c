#include "loader/cuda/nvrtc.h"

#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "loader/cuda/toolkit.h"
#include "loader/error.h"
#include "loader/system/forks.h"

static bool resolve_calls(void *handle, nvrtc *compiler)
{
    const struct {
        void **call;
        const char *name;
    } calls[] = {
#define ROW(name, ...) {(void **)&compiler->name, #name},
        NVRTC_CALLS(ROW)
#undef ROW
    };
    for (size_t i = 0; i < sizeof calls / sizeof *calls; i++)
        if (!(*calls[i].call = dlsym(handle, calls[i].name)))
            return false;
    return true;
}

static int version_of(void *handle)
{
    nvrtc compiler;
    int major, minor;
    bool answers =
        resolve_calls(handle, &compiler) && compiler.nvrtcVersion(&major, &minor) == NVRTC_SUCCESS;
    return answers && major >= OLDEST_TOOLKIT_MAJOR ? 1000 * major + 10 * minor : 0;
}

/* NVRTC asks for its built-in functions by name alone, which fails unless they are on the system's
 * path or loaded already. */
static void load_builtins(void *handle, nvrtc *compiler)
{
    Dl_info library;
    char file[PATH_MAX + 64];
    if (!dladdr(dlsym(handle, "nvrtcVersion"), &library) ||
        !realpath(library.dli_fname, compiler->folder))
        return;
    *strrchr(compiler->folder, '/') = '\0';
    snprintf(file, sizeof file, "%s/libnvrtc-builtins.so.%d.%d", compiler->folder,
             MAJOR_AND_MINOR(compiler->version));
    dlopen(file, RTLD_NOW | RTLD_LOCAL);
}

static ws_status find(int major, nvrtc *chosen)
{
    UNFORKABLE;
    toolkit_search s = {.name = "nvrtc",
                        .variable = "WARPSPEED_NVRTC",
                        .version_of = version_of,
                        .needed = 1000 * major};
    search_toolkits(&s);
    if (!s.handle)
        return fail(WS_ERR_DEVICE,
                    "compiling a kernel needs NVRTC: %s; install the CUDA Toolkit, conda's "
                    "cuda-nvrtc or pip's nvidia-cuda-nvrtc%s, or set WARPSPEED_NVRTC to its file",
                    s.last_fault, major == 12 ? "-cu12" : "");
    *chosen = (nvrtc){.version = s.version};
    resolve_calls(s.handle, chosen);
    load_builtins(s.handle, chosen);
    return WS_OK;
}

ws_status nvrtc_for(int major, nvrtc *chosen)
{
    static nvrtc latest;
    static int latest_major;
    ws_status status = major == latest_major ? WS_OK : find(major, &latest);
    latest_major = status == WS_OK ? major : latest_major;
    *chosen = latest;
    return status;
}
