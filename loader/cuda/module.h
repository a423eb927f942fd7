/* Loading device code on drivers that are older or newer than its compiler. */
#ifndef WS_LOADER_CUDA_MODULE_H
#define WS_LOADER_CUDA_MODULE_H

#include "loader/cuda/driver.h"

/* Leaves `*module` NULL, and is no failure, if the driver has no use for this machine code. */
ws_status load_machine_code(const char *image, CUmodule *module);
ws_status load_ptx(const char *ptx, CUmodule *module);

/* The cubins, if there are any that will do, and else the PTX. */
ws_status load_either(const char *cubins, const char *ptx, CUmodule *module);

/* The first CUDA that has this PTX version, as 12030 for 8.3. */
int cuda_version_of_ptx(int major, int minor);

#endif
