#include "loader/cuda/module.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* PTX 8.3 brought the 128-bit atomic loads. 8.5 served both CUDA 12.5 and 12.6. */
enum { OLDEST_FOR_PTX = 12030, PTX_MAJOR_BEHIND = 4 };

enum { CALL_REQUIRES_NEWER_DRIVER = 36 }; /* a CUresult that CUDA 12.4's header lacks */

int cuda_version_of_ptx(int major, int minor)
{
    return 1000 * (major + PTX_MAJOR_BEHIND) + 10 * (minor + (major == 8 && minor > 5));
}

static CUresult try_image(const char *image, CUmodule *module)
{
    CUmodule loaded = NULL;
    CUresult result = driver.cuModuleLoadData(&loaded, image);
    *module = result == CUDA_SUCCESS ? loaded : NULL;
    return result;
}

ws_status load_machine_code(const char *image, CUmodule *module)
{
    CUresult result = try_image(image, module);
    bool is_refused = result == CUDA_ERROR_NO_BINARY_FOR_GPU ||
                      result == CUDA_ERROR_INVALID_IMAGE || result == CUDA_ERROR_INVALID_SOURCE ||
                      result == CUDA_ERROR_UNSUPPORTED_PTX_VERSION ||
                      (int)result == CALL_REQUIRES_NEWER_DRIVER;
    return is_refused ? WS_OK : driver_check(result, "cuModuleLoadData");
}

/* A compiler declares its own version of PTX, whatever it uses of it. The driver checks each
 * instruction against what is declared, so declaring less can fail but cannot mislead. */
static ws_status load_as_older(const char *ptx, CUmodule *module)
{
    static const char directive[] = "\n.version ";
    const char *version = strstr(ptx, directive);
    if (!version)
        return WS_ERR_DEVICE;
    version += strlen(directive);
    int major = driver.version / 1000 - PTX_MAJOR_BEHIND, minor = driver.version % 1000 / 10;
    while (minor > 0 && cuda_version_of_ptx(major, minor) > driver.version)
        minor--;
    char *older;
    if (asprintf(&older, "%.*s%d.%d%s", (int)(version - ptx), ptx, major, minor,
                 version + strspn(version, "0123456789.")) < 0)
        return fail_no_memory("a module");
    CUresult result = try_image(older, module);
    free(older);
    return driver_check(result, "cuModuleLoadData");
}

ws_status load_ptx(const char *ptx, CUmodule *module)
{
    CUresult result = try_image(ptx, module);
    ws_status status = driver_check(result, "cuModuleLoadData");
    if (result != CUDA_ERROR_UNSUPPORTED_PTX_VERSION)
        return status;
    int major = driver.version / 1000, minor = driver.version % 1000 / 10;
    if (driver.version < OLDEST_FOR_PTX)
        return fail(WS_ERR_DEVICE,
                    "the CUDA driver is too old: it runs CUDA %d.%d, and has no machine code that "
                    "it can use; upgrade it to one for 12.3, or build with CUDA 12 for this GPU",
                    major, minor);
    status = load_as_older(ptx, module);
    return status == WS_OK
               ? WS_OK
               : fail(status, "the code is newer than the driver, which runs CUDA %d.%d: %s", major,
                      minor, ws_last_error());
}

typedef struct module_code {
    const char *cubins, *ptx;
    size_t ptx_bytes;
} module_code;

static ws_status load(kept_thing *thing, const void *wanted)
{
    const module_code *code = wanted;
    kept_module *made = (kept_module *)thing;
    memcpy(made->ptx, code->ptx, code->ptx_bytes);
    ws_status status = code->cubins ? load_machine_code(code->cubins, &made->module) : WS_OK;
    return status == WS_OK && !made->module ? load_ptx(code->ptx, &made->module) : status;
}

static bool has_code(const kept_thing *thing, const void *wanted)
{
    return strcmp(((const kept_module *)thing)->ptx, ((const module_code *)wanted)->ptx) == 0;
}

static void unload(kept_thing *thing)
{
    driver.cuModuleUnload(((kept_module *)thing)->module);
}

ws_status take_module(cuda_device *device, const char *cubins, const char *ptx, kept_module **taken)
{
    static const kept_kind modules = {16, load, has_code, unload};
    module_code code = {cubins, ptx, strlen(ptx) + 1};
    *taken = kept_take(device, &modules, sizeof **taken + code.ptx_bytes, &code);
    return *taken ? WS_OK : ws_last_status();
}
