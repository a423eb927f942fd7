/* The driver's calls by name, which is how NVIDIA's Python packages find them. */
#include <dlfcn.h>
#include <stdio.h>
#include <string.h>

#include "driver.h"

/* The simulator has one form of each call, the one that cuda.h names. CUDA 13 gave these a second,
 * with a context, which a caller gets by asking for that version. */
static bool is_a_later_form(const char *symbol, int version)
{
    return version >= 13000 &&
           (strcmp(symbol, "cuCtxGetDevice") == 0 || strcmp(symbol, "cuCtxSynchronize") == 0);
}

static void *exported(const char *symbol, const char *suffix)
{
    static const char anchor;
    Dl_info library;
    char name[128];
    snprintf(name, sizeof name, "%s%s", symbol, suffix);
    void *self =
        dladdr(&anchor, &library) ? dlopen(library.dli_fname, RTLD_NOW | RTLD_NOLOAD) : NULL;
    if (!self)
        return NULL;
    void *call = dlsym(self, name);
    dlclose(self);
    return call;
}

/* cuda.core will not start unless it finds many calls that a launch does not need. */
static CUresult refuse(void)
{
    DRIVER_CALL(0);
    fault("that call of the driver is not simulated");
    return CUDA_ERROR_NOT_SUPPORTED;
}

CUresult cuGetProcAddress(const char *symbol, void **pfn, int cudaVersion, cuuint64_t flags,
                          CUdriverProcAddressQueryResult *symbolStatus)
{
    if (flags & CU_GET_PROC_ADDRESS_PER_THREAD_DEFAULT_STREAM)
        return CUDA_ERROR_NOT_SUPPORTED;
    *pfn = exported(symbol, "_v2");
    if (!*pfn && !is_a_later_form(symbol, cudaVersion))
        *pfn = exported(symbol, "");
    if (!*pfn)
        *pfn = __extension__(void *) refuse;
    if (symbolStatus)
        *symbolStatus = CU_GET_PROC_ADDRESS_SUCCESS;
    return CUDA_SUCCESS;
}
