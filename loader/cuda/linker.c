#include "loader/cuda/linker.h"

#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "loader/cuda/disk_cache.h"
#include "loader/cuda/nvjitlink.h"
#include "loader/cuda/ptx_join.h"
#include "loader/error.h"

enum { OLDEST_LINKER = 12030 };

typedef struct cached_link {
    struct cached_link *next;
    link_request request; /* its images point into `inputs` */
    char *program;
    _Alignas(16) char inputs[];
} cached_link;

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER; /* over all of this file's state */
static cached_link *cache;
static nvjitlink linker;

static ws_status link_failed(nvJitLinkHandle handle, nvJitLinkResult result)
{
    size_t bytes = 0;
    char *log = handle && linker.nvJitLinkGetErrorLogSize(handle, &bytes) == NVJITLINK_SUCCESS
                    ? calloc(1, bytes + 1)
                    : NULL;
    if (log)
        linker.nvJitLinkGetErrorLog(handle, log);
    record_error(WS_ERR_DEVICE, "nvJitLink failed (error %d): %s", (int)result, log ? log : "");
    free(log);
    return WS_ERR_DEVICE;
}

static ws_status take_program(nvJitLinkHandle handle, bool as_ptx, made_code *made)
{
    nvJitLinkResult result = as_ptx ? linker.nvJitLinkGetLinkedPtxSize(handle, &made->bytes)
                                    : linker.nvJitLinkGetLinkedCubinSize(handle, &made->bytes);
    if (result != NVJITLINK_SUCCESS)
        return link_failed(handle, result);
    if (!(made->start = calloc(1, made->bytes + 1)))
        return fail_no_memory("a linked kernel");
    result = as_ptx ? linker.nvJitLinkGetLinkedPtx(handle, made->start)
                    : linker.nvJitLinkGetLinkedCubin(handle, made->start);
    return result == NVJITLINK_SUCCESS ? WS_OK : link_failed(handle, result);
}

static nvJitLinkResult add_image(nvJitLinkHandle handle, ws_image image, const char *name)
{
    static const nvJitLinkInputType types[] = {[IMAGE_FATBIN] = NVJITLINK_INPUT_FATBIN,
                                               [IMAGE_LTO_IR] = NVJITLINK_INPUT_LTOIR,
                                               [IMAGE_PTX] = NVJITLINK_INPUT_PTX,
                                               [IMAGE_UNKNOWN] = NVJITLINK_INPUT_FATBIN};
    if (length_of(image) == 0)
        return NVJITLINK_SUCCESS;
    return linker.nvJitLinkAddData(handle, types[kind_of_image(image)], image.start,
                                   length_of(image), name);
}

static ws_status link_once(const link_request *request, bool with_lto, made_code *made)
{
    char architecture[32];
    snprintf(architecture, sizeof architecture, "-arch=sm_%d", request->architecture);
    const char *options[] = {architecture, "-lto", "-ptx"};
    nvJitLinkHandle handle = NULL;
    nvJitLinkResult result =
        linker.nvJitLinkCreate(&handle, 1U + with_lto + request->as_ptx, options);
    if (result == NVJITLINK_SUCCESS)
        result = add_image(handle, request->kernel, "kernel");
    if (result == NVJITLINK_SUCCESS)
        result = add_image(handle, request->fixed_flags, "flags");
    if (result == NVJITLINK_SUCCESS)
        result = add_image(handle, request->design, "design");
    if (result == NVJITLINK_SUCCESS)
        result = linker.nvJitLinkComplete(handle);
    ws_status status = result == NVJITLINK_SUCCESS ? take_program(handle, request->as_ptx, made)
                                                   : link_failed(handle, result);
    if (handle)
        linker.nvJitLinkDestroy(&handle);
    if (status != WS_OK) {
        free(made->start);
        made->start = NULL;
    }
    return status;
}

static ws_status link_anew(const link_request *request, made_code *made)
{
    image_kind kind = kind_of_image(request->kernel);
    ws_status status = link_once(request, kind != IMAGE_PTX, made);
    if (status == WS_ERR_DEVICE && kind == IMAGE_FATBIN && !request->as_ptx) {
        /* LTO code links only within one major version of CUDA; the PTX beside it, across them. */
        char first_cause[ERROR_TEXT_MAX];
        snprintf(first_cause, sizeof first_cause, "%s", ws_last_error());
        status = link_once(request, false, made);
        if (status == WS_ERR_DEVICE)
            record_error(status, "%s", first_cause);
    }
    /* A link to PTX lets undefined functions through. */
    return status == WS_OK && request->as_ptx ? check_ptx_is_resolved(made->start) : status;
}

static int newer_of(int version, int other)
{
    return version > other ? version : other;
}

static ws_status link_or_read(const link_request *request, char **program)
{
    if (request->as_ptx && kind_of_image(request->kernel) == IMAGE_PTX)
        return join_ptx(request->design, request->kernel.start, program);
    int kernels = newer_of(request->kernels_version, compiler_version_of(request->kernel));
    int designs =
        newer_of(compiler_version_of(request->fixed_flags), compiler_version_of(request->design));
    ws_status status = nvjitlink_for(newer_of(OLDEST_LINKER, newer_of(kernels, designs)), &linker);
    if (status != WS_OK)
        return status;
    const int settings[] = {linker.version, request->architecture, request->as_ptx};
    const ws_image parts[] = {image_of(settings, sizeof settings), request->kernel, request->design,
                              request->fixed_flags};
    cache_key key = {parts, sizeof parts / sizeof *parts};
    made_code made = {NULL, 0};
    if (!disk_cache_find(key, &made) && (status = link_anew(request, &made)) == WS_OK)
        disk_cache_store(key, made);
    *program = made.start;
    return status;
}

static bool same_image(ws_image a, ws_image b)
{
    return length_of(a) == length_of(b) && memcmp(a.start, b.start, length_of(a)) == 0;
}

static ws_image copy_image(char *to, ws_image image)
{
    memcpy(to, image.start, length_of(image));
    return (ws_image){to, to + length_of(image)};
}

static ws_status link_cached(const link_request *request, const char **program)
{
    for (const cached_link *link = cache; link; link = link->next) {
        const link_request *done = &link->request;
        if (done->architecture == request->architecture && done->as_ptx == request->as_ptx &&
            done->fixed_flags.start == request->fixed_flags.start &&
            same_image(done->kernel, request->kernel) &&
            same_image(done->design, request->design)) {
            *program = link->program;
            return WS_OK;
        }
    }
    /* The kernel's copy is followed by NULs, which end it if it is PTX and align the design's. */
    size_t design_at = (length_of(request->kernel) / 16 + 1) * 16;
    cached_link *link = calloc(1, sizeof *link + design_at + length_of(request->design));
    if (!link)
        return fail_no_memory("a linked kernel");
    link->request = *request;
    link->request.kernel = copy_image(link->inputs, request->kernel);
    link->request.design = copy_image(link->inputs + design_at, request->design);
    ws_status status = link_or_read(&link->request, &link->program);
    if (status != WS_OK) {
        free(link->program);
        free(link);
        return status;
    }
    link->next = cache;
    cache = link;
    *program = link->program;
    return WS_OK;
}

ws_status linker_link(const link_request *request, const char **program)
{
    pthread_mutex_lock(&mutex);
    ws_status status = link_cached(request, program);
    pthread_mutex_unlock(&mutex);
    return status;
}
