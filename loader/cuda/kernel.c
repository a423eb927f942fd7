#include "loader/cuda/kernel.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "loader/cuda/compiler.h"
#include "loader/cuda/linker.h"
#include "loader/cuda/module.h"

struct ws_kernel {
    ws_kernel *next;
    cuda_table *cuda;
    const char *program; /* stands for its image, since links are cached */
    CUmodule module;
    bool owns_module; /* kernels of one image share one, and so its __device__ variables */
    CUfunction function;
    unsigned block_threads;
};

/* For a GPU that is newer than the linker, which every driver can compile older PTX for. */
enum { NEWEST_THAT_EVERY_LINKER_KNOWS = 90 };

static ws_status link_for_device(link_request *request, const char **program)
{
    ws_status status = linker_link(request, program);
    if (status != WS_ERR_DEVICE || request->architecture <= NEWEST_THAT_EVERY_LINKER_KNOWS)
        return status;
    char first_cause[ERROR_TEXT_MAX];
    snprintf(first_cause, sizeof first_cause, "%s", ws_last_error());
    request->architecture = NEWEST_THAT_EVERY_LINKER_KNOWS;
    request->as_ptx = true;
    return linker_link(request, program) == WS_OK ? WS_OK : fail(status, "%s", first_cause);
}

static ws_status load_module(ws_kernel *kernel, link_request request)
{
    for (const ws_kernel *other = kernel->cuda->linked; other; other = other->next) {
        if (other->program == kernel->program) {
            kernel->module = other->module;
            return WS_OK;
        }
    }
    const char *ptx = kernel->program;
    ws_status status = request.as_ptx ? WS_OK : load_machine_code(kernel->program, &kernel->module);
    if (status == WS_OK && !kernel->module) {
        request.as_ptx = true;
        if ((status = linker_link(&request, &ptx)) == WS_OK)
            status = load_ptx(ptx, &kernel->module);
    }
    kernel->owns_module = status == WS_OK;
    return status;
}

static ws_status find_only_function(ws_kernel *kernel)
{
    unsigned count = 0;
    if (!driver.count_functions || !driver.list_functions)
        return fail(WS_ERR_UNSUPPORTED, "a driver older than CUDA 12.4 needs the kernel's name");
    ws_status status =
        driver_check(driver.count_functions(&count, kernel->module), "cuModuleGetFunctionCount");
    if (status != WS_OK)
        return status;
    if (count != 1)
        return fail(WS_ERR_INVALID, "the image has %u kernels, so it needs the name of one", count);
    return driver_check(driver.list_functions(&kernel->function, 1, kernel->module),
                        "cuModuleEnumerateFunctions");
}

static ws_status find_named_function(ws_kernel *kernel, const char *name)
{
    CUresult result = driver.cuModuleGetFunction(&kernel->function, kernel->module, name);
    if (result == CUDA_ERROR_NOT_FOUND)
        return fail(WS_ERR_INVALID,
                    "the image has no kernel \"%.200s\"; is it declared extern \"C\"?", name);
    return driver_check(result, "cuModuleGetFunction");
}

static ws_status find_function(ws_kernel *kernel, const char *name)
{
    int most_threads = 0;
    ws_status status = *name ? find_named_function(kernel, name) : find_only_function(kernel);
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

/* NVIDIA's variable, which tells the driver to ignore machine code. Linking any would waste
 * seconds. */
static bool is_ptx_forced(void)
{
    const char *setting = secure_getenv("CUDA_FORCE_PTX_JIT");
    return setting && strcmp(setting, "1") == 0;
}

/* loader/CMakeLists.txt embeds an image for each value of these that has WS_FLAG_RELAXED. */
#define FIXED_FLAGS (WS_FLAG_RELAXED | WS_FLAG_INSERT_ONLY | WS_FLAG_PHASED | WS_FLAG_BULK)
#define EACH_FIXED_FLAGS(X)                                                                        \
    X(16)                                                                                          \
    X(17)                                                                                          \
    X(18)                                                                                          \
    X(19)                                                                                          \
    X(48)                                                                                          \
    X(49)                                                                                          \
    X(50)                                                                                          \
    X(51)
#define DECLARE_IMAGE(flags) extern const char ws_flags_##flags[], ws_flags_##flags##_end[];
#define IMAGE_OF_FLAGS(flags) [flags] = {ws_flags_##flags, ws_flags_##flags##_end},
EACH_FIXED_FLAGS(DECLARE_IMAGE)

/* A relaxed table's flags, as a constant for the link. LTO code links only within one major version
 * of CUDA, so a design from another goes without, and tests the flags as it runs. */
static ws_image fixed_flags_for(const attachment *at)
{
    static const ws_image images[] = {EACH_FIXED_FLAGS(IMAGE_OF_FLAGS)};
    uint32_t flags = at->config->flags;
    ws_image image = images[flags & FIXED_FLAGS];
    bool fits =
        (at->plugin->capabilities & WS_CAN_RELAX) &&
        compiler_version_of(image) / 1000 == compiler_version_of(at->plugin->entry_points) / 1000;
    return fits && (flags & WS_FLAG_RELAXED) ? image : (ws_image){NULL, NULL};
}

static ws_kernel *link_image(attachment *at, ws_image image, int compiler_version, const char *name)
{
    cuda_table *cuda = at->state;
    link_request request = {.kernel = image,
                            .design = at->plugin->entry_points,
                            .fixed_flags = fixed_flags_for(at),
                            .kernels_version = compiler_version,
                            .architecture = cuda->architecture,
                            .as_ptx = is_ptx_forced()};
    ws_kernel kernel = {.cuda = cuda}, *kept = NULL;
    if (check_image(image) != WS_OK || link_for_device(&request, &kernel.program) != WS_OK)
        return NULL;
    pthread_mutex_lock(&cuda->mutex);
    if (load_module(&kernel, request) == WS_OK && find_function(&kernel, name) == WS_OK)
        kept = keep(&kernel);
    if (!kept && kernel.owns_module)
        driver.cuModuleUnload(kernel.module);
    pthread_mutex_unlock(&cuda->mutex);
    return kept;
}

ws_kernel *cuda_link(attachment *at, const void *image, size_t bytes, const char *name)
{
    VISIT visit = cuda_enter(at->state);
    return visit.status == WS_OK ? link_image(at, image_of(image, bytes), 0, name) : NULL;
}

ws_kernel *cuda_compile(attachment *at, const char *source, const char *name,
                        const char *const *options)
{
    const cuda_table *cuda = at->state;
    compile_request request = {source, name, options, cuda->architecture,
                               compiler_version_of(at->plugin->entry_points)};
    compiled result = {0};
    ws_kernel *kernel = NULL;
    VISIT visit = cuda_enter(cuda);
    if (visit.status == WS_OK && compile_source(&request, &result) == WS_OK)
        kernel = link_image(at, result.image, result.version, result.symbol);
    free(result.made.start);
    return kernel;
}

int ws_kernel_parameter_size(ws_kernel *kernel, size_t index)
{
    if (!kernel)
        return fail_null("the kernel");
    if (!driver.parameter_info)
        return fail(WS_ERR_UNSUPPORTED,
                    "a driver older than CUDA 12.4 cannot list a kernel's parameters");
    size_t offset, bytes = 0;
    VISIT visit = cuda_enter(kernel->cuda);
    if (visit.status != WS_OK)
        return visit.status;
    CUresult result = driver.parameter_info(kernel->function, index, &offset, &bytes);
    if (result == CUDA_ERROR_INVALID_VALUE)
        return 0;
    return result == CUDA_SUCCESS ? (int)bytes : driver_check(result, "cuFuncGetParamInfo");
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
    VISIT visit = cuda_enter(kernel->cuda);
    if (visit.status != WS_OK)
        return visit.status;
    ws_status status = DRIVER(cuLaunchKernel, kernel->function, (unsigned)blocks, 1, 1,
                              kernel->block_threads, 1, 1, 0, stream, arguments, NULL);
    return cuda_adopt_work(kernel->cuda, stream, status);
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
