#include "loader/cuda/linker.h"

#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "loader/cuda/fatbin.h"
#include "loader/cuda/link_cache.h"
#include "loader/cuda/nvjitlink.h"
#include "loader/error.h"

enum { OLDEST_LINKER = 12030 };

typedef struct cached_link {
    struct cached_link *next;
    link_request request; /* its images point into `inputs` */
    char *program;
    char inputs[];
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

typedef struct linked {
    char *program;
    size_t bytes;
} linked;

static ws_status take_program(nvJitLinkHandle handle, bool as_ptx, linked *made)
{
    nvJitLinkResult result = as_ptx ? linker.nvJitLinkGetLinkedPtxSize(handle, &made->bytes)
                                    : linker.nvJitLinkGetLinkedCubinSize(handle, &made->bytes);
    if (result != NVJITLINK_SUCCESS)
        return link_failed(handle, result);
    if (!(made->program = calloc(1, made->bytes + 1)))
        return fail_no_memory("a linked kernel");
    result = as_ptx ? linker.nvJitLinkGetLinkedPtx(handle, made->program)
                    : linker.nvJitLinkGetLinkedCubin(handle, made->program);
    return result == NVJITLINK_SUCCESS ? WS_OK : link_failed(handle, result);
}

static ws_status link_once(const link_request *request, bool with_lto, linked *made)
{
    char architecture[32];
    snprintf(architecture, sizeof architecture, "-arch=sm_%d", request->architecture);
    const char *options[] = {architecture, "-lto", "-ptx"};
    nvJitLinkHandle handle = NULL;
    nvJitLinkResult result =
        linker.nvJitLinkCreate(&handle, 1U + with_lto + request->as_ptx, options);
    if (result == NVJITLINK_SUCCESS)
        result = linker.nvJitLinkAddData(handle, NVJITLINK_INPUT_FATBIN, request->kernel.start,
                                         length_of(request->kernel), "kernel");
    if (result == NVJITLINK_SUCCESS)
        result = linker.nvJitLinkAddData(handle, NVJITLINK_INPUT_FATBIN, request->design.start,
                                         length_of(request->design), "design");
    if (result == NVJITLINK_SUCCESS)
        result = linker.nvJitLinkComplete(handle);
    ws_status status = result == NVJITLINK_SUCCESS ? take_program(handle, request->as_ptx, made)
                                                   : link_failed(handle, result);
    if (handle)
        linker.nvJitLinkDestroy(&handle);
    if (status != WS_OK) {
        free(made->program);
        made->program = NULL;
    }
    return status;
}

/* A link to PTX lets undefined functions through; only these few are the driver's to supply. */
static ws_status check_resolved(const char *ptx)
{
    static const char marker[] = ".extern .func";
    for (const char *at = ptx; (at = strstr(at, marker));) {
        at += strlen(marker);
        at += strspn(at, " \t\n");
        if (*at == '(')
            at += strcspn(at, ")") + 1;
        at += strspn(at, " \t\n");
        char name[128];
        snprintf(name, sizeof name, " %.*s ", (int)strcspn(at, " \t\n(;"), at);
        if (!strstr(" vprintf malloc free __assertfail ", name))
            return fail(WS_ERR_DEVICE, "the kernel calls%swhich nothing defines", name);
    }
    return WS_OK;
}

static ws_status link_anew(const link_request *request, linked *made)
{
    ws_status status = link_once(request, true, made);
    if (status == WS_ERR_DEVICE && !request->as_ptx) {
        /* LTO code links only within one major version of CUDA; the PTX beside it, across them. */
        char first_cause[ERROR_TEXT_MAX];
        snprintf(first_cause, sizeof first_cause, "%s", ws_last_error());
        status = link_once(request, false, made);
        if (status == WS_ERR_DEVICE)
            record_error(status, "%s", first_cause);
    }
    return status == WS_OK && request->as_ptx ? check_resolved(made->program) : status;
}

static ws_status link_or_read(const link_request *request, char **program)
{
    int kernels = fatbin_compiler_version(request->kernel);
    int designs = fatbin_compiler_version(request->design);
    int newest = kernels > designs ? kernels : designs;
    ws_status status = nvjitlink_for(newest > OLDEST_LINKER ? newest : OLDEST_LINKER, &linker);
    if (status != WS_OK || (*program = link_cache_find(request, linker.version)))
        return status;
    linked made = {NULL, 0};
    status = link_anew(request, &made);
    if (status == WS_OK)
        link_cache_store(request, linker.version,
                         (ws_image){made.program, made.program + made.bytes});
    *program = made.program;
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
            same_image(done->kernel, request->kernel) &&
            same_image(done->design, request->design)) {
            *program = link->program;
            return WS_OK;
        }
    }
    /* The kernel's copy is followed by padding, so that the design's is aligned too. */
    size_t design_at = (length_of(request->kernel) + 15) / 16 * 16;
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
