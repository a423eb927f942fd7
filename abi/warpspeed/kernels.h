/* The host's side of using a table in your own CUDA kernel. The kernel's side is device.h. */
#ifndef WARPSPEED_KERNELS_H
#define WARPSPEED_KERNELS_H

#include "types.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Gives the handle that a kernel takes, for a CUDA table. A view is valid until the table grows, or
 * is rebuilt or closed. Calls through it are ordered with the batches that are submitted from then
 * on. */
WS_API ws_status ws_get_view(ws_table *table, ws_view *view);

typedef struct ws_kernel ws_kernel;

/* Links `image` with the table's design. It is a fatbin made by nvcc -rdc=true, LTO-IR, or PTX,
 * into which the table's calls cannot be inlined. Returns the extern "C" kernel called `name` in
 * the result, or NULL. An empty name means its only kernel. Links are cached, and the table owns
 * the kernel. */
WS_API ws_kernel *ws_link(ws_table *table, const void *image, size_t bytes, const char *name);

/* As ws_link(), from CUDA C++ source, which NVRTC compiles. It may include <warpspeed/device.h>.
 * `name` may be a template's instance, such as "count<int>". `options` are NVRTC's; the list is
 * NULL, or ends in NULL. If the source does not compile, ws_last_error() has NVRTC's log. */
WS_API ws_kernel *ws_compile(ws_table *table, const char *source, const char *name,
                             const char *const *options);

/* The size in bytes of the kernel's parameter `index`, or 0 if it has no more. A driver older than
 * CUDA 12.4 cannot say, and gives WS_ERR_UNSUPPORTED. */
WS_API int ws_kernel_parameter_size(ws_kernel *kernel, size_t index);

/* For linking a kernel yourself: the fatbin of LTO-IR and PTX that defines the calls of device.h
 * for this table's design. It lasts until the table is closed. */
WS_API ws_status ws_get_entry_points(ws_table *table, const void **image, size_t *bytes);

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
