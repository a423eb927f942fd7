#include "loader/cuda/nvjitlink.h"

#include <dlfcn.h>
#include <glob.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "loader/error.h"
#include "loader/system/forks.h"

enum { OLDEST_MAJOR = 12, MAJORS_AHEAD = 1 };

#define MAJOR_AND_MINOR(version) (version) / 1000, (version) % 1000 / 10

typedef struct search {
    int needed;
    nvjitlink best;
    char best_file[PATH_MAX];
    char last_fault[512];
} search;

/* LTO code links only within its major version. Of those, the newest is also the one that another
 * library, asking for it by name after us, can use. */
static int merit(int version, int needed)
{
    bool is_enough = version >= needed, has_lto = version / 1000 == needed / 1000;
    return version + 1000000 * (is_enough + (is_enough && has_lto));
}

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

/* 0 if it is no nvJitLink. The first few releases cannot say their minor version. */
static int version_of(nvjitlink *linker)
{
    nvJitLinkResult (*ask)(unsigned *major, unsigned *minor);
    *(void **)&ask = dlsym(linker->handle, "nvJitLinkVersion");
    unsigned major = OLDEST_MAJOR, minor = 0;
    if (ask && ask(&major, &minor) != NVJITLINK_SUCCESS)
        return 0;
    return resolve_calls(linker, (int)major) ? (int)(1000 * major + 10 * minor) : 0;
}

static void consider(search *s, const char *file)
{
    nvjitlink found = {.handle = dlopen(file, RTLD_NOW | RTLD_LOCAL)};
    if (!found.handle) {
        const char *cause = dlerror();
        if (!s->last_fault[0] || strchr(file, '/'))
            snprintf(s->last_fault, sizeof s->last_fault, "%s", cause);
        return;
    }
    if (!(found.version = version_of(&found)))
        snprintf(s->last_fault, sizeof s->last_fault, "%s is no nvJitLink", file);
    if (merit(found.version, s->needed) > merit(s->best.version, s->needed) && found.version) {
        nvjitlink beaten = s->best;
        s->best = found;
        snprintf(s->best_file, sizeof s->best_file, "%s", file);
        found = beaten;
    }
    if (found.handle)
        dlclose(found.handle);
}

/* `folders` is a pattern, and `root` is not. */
static void look_under(search *s, const char *root, const char *folders)
{
    char pattern[2 * PATH_MAX];
    size_t used = 0;
    if (!root || !*root || strlen(root) >= PATH_MAX / 2)
        return;
    for (; *root; pattern[used++] = *root++)
        if (strchr("*?[{\\", *root))
            pattern[used++] = '\\';
    snprintf(pattern + used, sizeof pattern - used, "/%s/libnvJitLink.so.[0-9][0-9]", folders);
    glob_t files = {0};
    if (glob(pattern, GLOB_BRACE, NULL, &files) == 0)
        for (size_t i = 0; i < files.gl_pathc; i++)
            consider(s, files.gl_pathv[i]);
    globfree(&files);
}

#define IN_TOOLKIT "{lib64,lib,targets/*/lib}"
#define IN_PIP_PACKAGES "lib/python3*/{site,dist}-packages/nvidia/*/lib"

/* A Python package that carries this library lies beside NVIDIA's. */
static void look_beside_own_package(search *s)
{
    static const char anchor;
    Dl_info library;
    char folder[PATH_MAX], *end;
    if (!dladdr(&anchor, &library) || !realpath(library.dli_fname, folder) ||
        !(end = strstr(folder, "-packages/")))
        return;
    end[strlen("-packages")] = '\0';
    look_under(s, folder, "nvidia/*/lib");
}

static void look_everywhere(search *s)
{
    for (int major = s->needed / 1000; major <= s->needed / 1000 + MAJORS_AHEAD; major++) {
        char name[32];
        snprintf(name, sizeof name, "libnvJitLink.so.%d", major);
        consider(s, name);
    }
    look_under(s, secure_getenv("CUDA_HOME"), IN_TOOLKIT);
    look_under(s, secure_getenv("CUDA_PATH"), IN_TOOLKIT);
    look_under(s, secure_getenv("CONDA_PREFIX"), "{lib," IN_PIP_PACKAGES "}");
    look_under(s, secure_getenv("VIRTUAL_ENV"), IN_PIP_PACKAGES);
    look_under(s, secure_getenv("HOME"), ".local/" IN_PIP_PACKAGES);
    look_beside_own_package(s);
    look_under(s, "/usr/local", "{cuda*/" IN_TOOLKIT "," IN_PIP_PACKAGES "}");
}

static ws_status find(int needed, nvjitlink *chosen)
{
    UNFORKABLE;
    search s = {.needed = needed};
    const char *named = secure_getenv("WARPSPEED_NVJITLINK");
    if (named && *named)
        consider(&s, named);
    else
        look_everywhere(&s);
    if (!s.best.handle)
        return fail(WS_ERR_DEVICE,
                    "linking a kernel needs nvJitLink %d.%d or later, from the CUDA Toolkit: %s; "
                    "set CUDA_HOME, or WARPSPEED_NVJITLINK to its file",
                    MAJOR_AND_MINOR(needed), s.last_fault);
    if (s.best.version < needed) {
        dlclose(s.best.handle);
        return fail(
            WS_ERR_DEVICE,
            "linking code from CUDA %d.%d needs nvJitLink of that version or later, and "
            "the newest found is %d.%d, %s; set CUDA_HOME, or WARPSPEED_NVJITLINK to its file",
            MAJOR_AND_MINOR(needed), MAJOR_AND_MINOR(s.best.version), s.best_file);
    }
    *chosen = s.best;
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
