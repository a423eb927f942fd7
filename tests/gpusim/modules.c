/* The driver's calls for modules, libraries and the kernels in them. */
#include <stdlib.h>
#include <string.h>

#include "queue.h"

/* The newest PTX that each driver compiles, as 83 for 8.3. CUDA 12.6 brought none. */
static long newest_ptx(void)
{
    int version = driver_version(), minor = version % 1000 / 10;
    return 10 * (version / 1000 - 4) + minor - (version / 1000 == 12 && minor >= 6);
}

static CUresult check_declarations(const char *ptx)
{
    const char *version = strstr(ptx, ".version "), *target = strstr(ptx, ".target sm_");
    if (!version || !target)
        return CUDA_SUCCESS;
    char *dot;
    long declared = 10 * strtol(version + strlen(".version "), &dot, 10);
    declared += strtol(dot + 1, NULL, 10);
    if (declared > newest_ptx())
        return CUDA_ERROR_UNSUPPORTED_PTX_VERSION;
    if (strtoull(target + strlen(".target sm_"), NULL, 10) > setting("GPUSIM_ARCHITECTURE", 86))
        return CUDA_ERROR_NO_BINARY_FOR_GPU;
    if (declared >= 83 || !strstr(ptx, ".b128"))
        return CUDA_SUCCESS;
    fault(".b128 needs PTX 8.3");
    return CUDA_ERROR_INVALID_PTX;
}

CUresult cuModuleLoadData(CUmodule *module, const void *image)
{
    DRIVER_CALL(NEEDS_CONTEXT | UNSAFE_IN_CAPTURE);
    if (memcmp(image,
               "\x7f"
               "ELF",
               4) == 0 ||
        memcmp(image, "\x50\xed\x55\xba", 4) == 0)
        return CUDA_ERROR_NO_BINARY_FOR_GPU;
    CUresult declared = check_declarations(image);
    if (declared != CUDA_SUCCESS)
        return declared;
    state.module_loads++;
    CUresult waited = run_all_pending();
    if (waited != CUDA_SUCCESS)
        return waited;
    handle *loaded = handle_create(MODULE);
    if (!ptx_load(image, current_device(), &loaded->module)) {
        handle_destroy(loaded);
        return CUDA_ERROR_INVALID_PTX;
    }
    *module = (CUmodule)loaded;
    return CUDA_SUCCESS;
}

CUresult cuModuleUnload(CUmodule hmod)
{
    DRIVER_CALL(NEEDS_CONTEXT | FREES | UNSAFE_IN_CAPTURE);
    handle *module = handle_find(hmod, MODULE);
    if (!module)
        return CUDA_ERROR_INVALID_HANDLE;
    run_all_pending();
    handle_destroy(module);
    return CUDA_SUCCESS;
}

CUresult cuModuleGetFunction(CUfunction *hfunc, CUmodule hmod, const char *name)
{
    DRIVER_CALL(NEEDS_CONTEXT);
    const handle *module = handle_find(hmod, MODULE);
    if (!module)
        return CUDA_ERROR_INVALID_HANDLE;
    for (kernel *k = module->module.kernels; k; k = k->next) {
        if (strcmp(k->name, name) == 0) {
            *hfunc = (CUfunction)k;
            return CUDA_SUCCESS;
        }
    }
    return CUDA_ERROR_NOT_FOUND;
}

CUresult cuModuleGetGlobal(CUdeviceptr *dptr, size_t *bytes, CUmodule hmod, const char *name)
{
    DRIVER_CALL(NEEDS_CONTEXT);
    const handle *loaded = handle_find(hmod, MODULE);
    if (!loaded)
        return CUDA_ERROR_INVALID_HANDLE;
    const variable *found = loaded->module.variables;
    while (found && strcmp(found->name, name) != 0)
        found = found->next;
    if (found && dptr)
        *dptr = found->memory->address;
    if (found && bytes)
        *bytes = found->memory->bytes;
    return found ? CUDA_SUCCESS : CUDA_ERROR_NOT_FOUND;
}

CUresult cuFuncGetAttribute(int *pi, CUfunction_attribute attrib, CUfunction hfunc)
{
    DRIVER_CALL(NEEDS_CONTEXT);
    const kernel *k = kernel_find(hfunc);
    if (!k || attrib != CU_FUNC_ATTRIBUTE_MAX_THREADS_PER_BLOCK)
        return k ? CUDA_ERROR_INVALID_VALUE : CUDA_ERROR_INVALID_HANDLE;
    *pi = (int)k->most_threads;
    return CUDA_SUCCESS;
}

CUresult cuModuleGetFunctionCount(unsigned *count, CUmodule mod)
{
    DRIVER_CALL(NEEDS_CONTEXT);
    const handle *module = handle_find(mod, MODULE);
    *count = 0;
    for (const kernel *k = module ? module->module.kernels : NULL; k; k = k->next)
        ++*count;
    return module ? CUDA_SUCCESS : CUDA_ERROR_INVALID_HANDLE;
}

CUresult cuModuleEnumerateFunctions(CUfunction *functions, unsigned numFunctions, CUmodule mod)
{
    DRIVER_CALL(NEEDS_CONTEXT);
    const handle *module = handle_find(mod, MODULE);
    for (kernel *k = module ? module->module.kernels : NULL; k && numFunctions-- > 0; k = k->next)
        *functions++ = (CUfunction)k;
    return module ? CUDA_SUCCESS : CUDA_ERROR_INVALID_HANDLE;
}

CUresult cuFuncGetParamInfo(CUfunction func, size_t paramIndex, size_t *paramOffset,
                            size_t *paramSize)
{
    DRIVER_CALL(NEEDS_CONTEXT);
    const kernel *k = kernel_find(func);
    if (!k || paramIndex >= k->parameter_count)
        return k ? CUDA_ERROR_INVALID_VALUE : CUDA_ERROR_INVALID_HANDLE;
    *paramOffset = k->parameters[paramIndex].offset;
    if (paramSize)
        *paramSize = k->parameters[paramIndex].bytes;
    return CUDA_SUCCESS;
}

/* A library is a module here, so it belongs to the context that was current when it was loaded. */
CUresult cuLibraryLoadData(CUlibrary *library, const void *code, CUjit_option *jitOptions,
                           void **jitOptionsValues, unsigned int numJitOptions,
                           CUlibraryOption *libraryOptions, void **libraryOptionValues,
                           unsigned int numLibraryOptions)
{
    (void)jitOptions, (void)jitOptionsValues, (void)libraryOptions, (void)libraryOptionValues;
    return numJitOptions || numLibraryOptions ? CUDA_ERROR_NOT_SUPPORTED
                                              : cuModuleLoadData((CUmodule *)library, code);
}

CUresult cuLibraryUnload(CUlibrary library)
{
    return cuModuleUnload((CUmodule)library);
}

CUresult cuLibraryGetKernel(CUkernel *pKernel, CUlibrary library, const char *name)
{
    return cuModuleGetFunction((CUfunction *)pKernel, (CUmodule)library, name);
}
