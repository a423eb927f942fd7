#include "loader/cuda/kernel.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "loader/cuda/linker.h"

#define FATBIN_MAGIC 0xba55ed50U

struct ws_kernel {
    ws_kernel *next;
    cuda_table *cuda;
    const char *cubin; /* stands for its image, since links are cached */
    CUmodule module;
    bool owns_module; /* kernels of one image share one, and so its __device__ variables */
    CUfunction function;
    unsigned block_threads;
};

/* nvJitLink trusts the length in a fatbin's header. */
static ws_status check_fatbin(const void *image, size_t bytes)
{
    struct {
        uint32_t magic;
        uint16_t version, header_bytes;
        uint64_t body_bytes;
    } header = {0};
    if (bytes >= sizeof header)
        memcpy(&header, image, sizeof header);
    if (header.magic != FATBIN_MAGIC)
        return fail(WS_ERR_INVALID,
                    "the kernel's image is not a fatbin; make it with nvcc -rdc=true -fatbin");
    if (header.header_bytes > bytes || header.body_bytes > bytes - header.header_bytes)
        return fail(WS_ERR_INVALID, "the kernel's fatbin is cut off");
    return WS_OK;
}

static ws_status load_module(ws_kernel *kernel, link_request request)
{
    for (const ws_kernel *other = kernel->cuda->linked; other; other = other->next) {
        if (other->cubin == kernel->cubin) {
            kernel->module = other->module;
            return WS_OK;
        }
    }
    CUresult result = driver.cuModuleLoadData(&kernel->module, kernel->cubin);
    if (is_refused_image(result)) {
        const char *ptx;
        request.as_ptx = true;
        ws_status status = linker_link(&request, &ptx);
        if (status != WS_OK)
            return status;
        result = driver.cuModuleLoadData(&kernel->module, ptx);
    }
    kernel->owns_module = result == CUDA_SUCCESS;
    return driver_check(result, "cuModuleLoadData");
}

static ws_status find_function(ws_kernel *kernel, const char *name)
{
    int most_threads = 0;
    CUresult result = driver.cuModuleGetFunction(&kernel->function, kernel->module, name);
    if (result == CUDA_ERROR_NOT_FOUND)
        return fail(WS_ERR_INVALID,
                    "the image has no kernel \"%.200s\"; is it declared extern \"C\"?", name);
    ws_status status = driver_check(result, "cuModuleGetFunction");
    if (status == WS_OK)
        status = DRIVER(cuFuncGetAttribute, &most_threads, CU_FUNC_ATTRIBUTE_MAX_THREADS_PER_BLOCK,
                        kernel->function);
    kernel->block_threads =
        most_threads < BLOCK_THREADS ? (unsigned)most_threads / 32 * 32 : BLOCK_THREADS;
    if (status == WS_OK && kernel->block_threads == 0)
        return fail(WS_ERR_INVALID, "kernel \"%.200s\" allows blocks of less than a warp", name);
    return status;
}

static ws_kernel *keep(const ws_kernel *kernel)
{
    cuda_table *cuda = kernel->cuda;
    for (ws_kernel *other = cuda->linked; other; other = other->next)
        if (other->function == kernel->function)
            return other;
    ws_kernel *kept = malloc(sizeof *kept);
    if (!kept) {
        (void)fail_no_memory("a kernel");
        return NULL;
    }
    *kept = *kernel;
    kept->next = cuda->linked;
    return cuda->linked = kept;
}

ws_kernel *cuda_link(attachment *at, const void *image, size_t bytes, const char *name)
{
    if (check_fatbin(image, bytes) != WS_OK)
        return NULL;
    cuda_table *cuda = at->state;
    link_request request = {
        {image, (const char *)image + bytes}, at->plugin->entry_points, cuda->architecture, false};
    ws_kernel kernel = {.cuda = cuda}, *kept = NULL;
    if (linker_link(&request, &kernel.cubin) != WS_OK || cuda_enter(cuda) != WS_OK)
        return NULL;
    pthread_mutex_lock(&cuda->mutex);
    if (load_module(&kernel, request) == WS_OK && find_function(&kernel, name) == WS_OK)
        kept = keep(&kernel);
    if (!kept && kernel.owns_module)
        driver.cuModuleUnload(kernel.module);
    pthread_mutex_unlock(&cuda->mutex);
    cuda_leave(WS_OK);
    return kept;
}

ws_status ws_launch(ws_kernel *kernel, uint64_t threads, void **arguments, void *stream)
{
    if (!kernel)
        return fail_null("the kernel");
    if (threads == 0)
        return WS_OK;
    uint64_t blocks = (threads - 1) / kernel->block_threads + 1;
    if (blocks > INT32_MAX)
        return fail(WS_ERR_INVALID, "%" PRIu64 " threads are more than one launch can have",
                    threads);
    ws_status status = cuda_enter(kernel->cuda);
    if (status != WS_OK)
        return status;
    return cuda_leave(DRIVER(cuLaunchKernel, kernel->function, (unsigned)blocks, 1, 1,
                             kernel->block_threads, 1, 1, 0, stream, arguments, NULL));
}

void *ws_kernel_function(ws_kernel *kernel)
{
    if (!kernel)
        (void)fail_null("the kernel");
    return kernel ? kernel->function : NULL;
}

void cuda_free_kernels(cuda_table *cuda)
{
    for (ws_kernel *kernel; (kernel = cuda->linked);) {
        cuda->linked = kernel->next;
        if (kernel->owns_module)
            driver.cuModuleUnload(kernel->module);
        free(kernel);
    }
}
