#include "loader/cuda/nvjitlink.h"

#include <dlfcn.h>
#include <stdio.h>

#include "loader/cuda/toolkit.h"
#include "loader/error.h"
#include "loader/system/forks.h"

static bool resolve_calls(nvjitlink *linker, int major)
{
    const struct {
        void **call;
        const char *name;
    } calls[] = {
#define ROW(name) {(void **)&linker->name, #name},
        LINKER_CALLS(ROW)
#undef ROW
    };
    for (size_t i = 0; i < sizeof calls / sizeof *calls; i++) {
        char versioned[80];
        snprintf(versioned, sizeof versioned, "__%s_%d_0", calls[i].name, major);
        if (!(*calls[i].call = dlsym(linker->handle, versioned)))
            return false;
    }
    return true;
}

/* The first few releases cannot say their minor version. */
static int version_of(void *handle)
{
    nvJitLinkResult (*ask)(unsigned *major, unsigned *minor);
    *(void **)&ask = dlsym(handle, "nvJitLinkVersion");
    unsigned major = OLDEST_TOOLKIT_MAJOR, minor = 0;
    if (ask && ask(&major, &minor) != NVJITLINK_SUCCESS)
        return 0;
    return resolve_calls(&(nvjitlink){.handle = handle}, (int)major)
               ? (int)(1000 * major + 10 * minor)
               : 0;
}

static ws_status find(int needed, nvjitlink *chosen)
{
    UNFORKABLE;
    toolkit_search s = {.name = "nvJitLink",
                        .variable = "WARPSPEED_NVJITLINK",
                        .version_of = version_of,
                        .needed = needed};
    search_toolkits(&s);
    if (!s.handle)
        return fail(WS_ERR_DEVICE,
                    "linking a kernel needs nvJitLink %d.%d or later, from the CUDA Toolkit: %s; "
                    "set CUDA_HOME, or WARPSPEED_NVJITLINK to its file",
                    MAJOR_AND_MINOR(needed), s.last_fault);
    if (s.version < needed) {
        dlclose(s.handle);
        return fail(
            WS_ERR_DEVICE,
            "linking code from CUDA %d.%d needs nvJitLink of that version or later, and "
            "the newest found is %d.%d, %s; set CUDA_HOME, or WARPSPEED_NVJITLINK to its file",
            MAJOR_AND_MINOR(needed), MAJOR_AND_MINOR(s.version), s.file);
    }
    *chosen = (nvjitlink){.version = s.version, .handle = s.handle};
    resolve_calls(chosen, s.version / 1000);
    return WS_OK;
}

ws_status nvjitlink_for(int compiler_version, nvjitlink *chosen)
{
    static nvjitlink latest;
    static int latest_need;
    ws_status status = compiler_version == latest_need ? WS_OK : find(compiler_version, &latest);
    latest_need = status == WS_OK ? compiler_version : latest_need;
    *chosen = latest;
    return status;
}
