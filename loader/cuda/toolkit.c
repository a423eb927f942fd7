#include "loader/cuda/toolkit.h"

#include <dlfcn.h>
#include <glob.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "loader/system/forks.h"

enum { MAJORS_AHEAD = 1 };

/* LTO code links only within its major version. Of those, the newest is also the one that another
 * library, asking for it by name after us, can use. */
static int merit(int version, int needed)
{
    bool is_enough = version >= needed, has_lto = version / 1000 == needed / 1000;
    return version + 1000000 * (is_enough + (is_enough && has_lto));
}

static void consider(toolkit_search *s, const char *file)
{
    void *handle = dlopen(file, RTLD_NOW | RTLD_LOCAL);
    if (!handle) {
        const char *cause = dlerror();
        if (!s->last_fault[0] || strchr(file, '/'))
            snprintf(s->last_fault, sizeof s->last_fault, "%s", cause);
        return;
    }
    int version = s->version_of(handle);
    if (!version)
        snprintf(s->last_fault, sizeof s->last_fault, "%s is no %s", file, s->name);
    if (version && merit(version, s->needed) > merit(s->version, s->needed)) {
        void *beaten = s->handle;
        s->handle = handle;
        s->version = version;
        snprintf(s->file, sizeof s->file, "%s", file);
        handle = beaten;
    }
    if (handle)
        dlclose(handle);
}

/* `folders` is a pattern, and `root` is not. */
static void look_under(toolkit_search *s, const char *root, const char *folders)
{
    char pattern[2 * PATH_MAX];
    size_t used = 0;
    if (!root || !*root || strlen(root) >= PATH_MAX / 2)
        return;
    for (; *root; pattern[used++] = *root++)
        if (strchr("*?[{\\", *root))
            pattern[used++] = '\\';
    snprintf(pattern + used, sizeof pattern - used, "/%s/lib%s.so.[0-9][0-9]", folders, s->name);
    glob_t files = {0};
    if (glob(pattern, GLOB_BRACE, NULL, &files) == 0)
        for (size_t i = 0; i < files.gl_pathc; i++)
            consider(s, files.gl_pathv[i]);
    globfree(&files);
}

#define IN_TOOLKIT "{lib64,lib,targets/*/lib}"
#define IN_PIP_PACKAGES "lib/python3*/{site,dist}-packages/nvidia/*/lib"

/* A Python package that carries this library lies beside NVIDIA's. */
static void look_beside_own_package(toolkit_search *s)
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

static void look_everywhere(toolkit_search *s)
{
    for (int major = s->needed / 1000; major <= s->needed / 1000 + MAJORS_AHEAD; major++) {
        char name[32];
        snprintf(name, sizeof name, "lib%s.so.%d", s->name, major);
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

void search_toolkits(toolkit_search *s)
{
    UNFORKABLE;
    const char *named = secure_getenv(s->variable);
    if (named && *named)
        consider(s, named);
    else
        look_everywhere(s);
}
