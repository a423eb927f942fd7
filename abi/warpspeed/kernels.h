/* The host's side of using a table in your own CUDA kernel. The kernel's side is device.h. */
#ifndef WARPSPEED_KERNELS_H
#define WARPSPEED_KERNELS_H

#include "types.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Gives the handle that a kernel takes, for a CUDA table. A view is valid until the table grows, or
 * is rebuilt or closed. */
WS_API ws_status ws_get_view(ws_table *table, ws_view *view);

typedef struct ws_kernel ws_kernel;

/* Links `image`, a fatbin made by nvcc -rdc=true, with the table's design. Returns the extern "C"
 * kernel called `name` in the result, or NULL. Links are cached, and the table owns the kernel. */
WS_API ws_kernel *ws_link(ws_table *table, const void *image, size_t bytes, const char *name);

/* Enqueues the kernel on `stream`, with at least `threads` threads in one-dimensional blocks of
 * whole warps. arguments[i] points to the kernel's parameter i, as for cuLaunchKernel(). */
WS_API ws_status ws_launch(ws_kernel *kernel, uint64_t threads, void **arguments, void *stream);

/* The kernel's CUfunction, in the device's primary context, if you would rather launch it yourself.
 */
WS_API void *ws_kernel_function(ws_kernel *kernel);

#ifdef __cplusplus
}
#endif
#endif
