/* Loading device code on drivers that are older or newer than its compiler. */
#ifndef WS_LOADER_CUDA_MODULE_H
#define WS_LOADER_CUDA_MODULE_H

#include "loader/cuda/device.h"

/* Leaves `*module` NULL, and is no failure, if the driver has no use for this machine code. */
ws_status load_machine_code(const char *image, CUmodule *module);
ws_status load_ptx(const char *ptx, CUmodule *module);

/* A module that a device keeps for every table with the same code. It is known by its PTX, since
 * a plugin may be unloaded and another take its address. */
typedef struct kept_module {
    kept_thing kept;
    CUmodule module;
    char ptx[];
} kept_module;

/* It loads the cubins, if there are any that will do, and else the PTX. */
ws_status take_module(cuda_device *device, const char *cubins, const char *ptx,
                      kept_module **taken);

/* The first CUDA that has this PTX version, as 12030 for 8.3. */
int cuda_version_of_ptx(int major, int minor);

#endif
