/* Memory, copies, waits and timing on a table's back end. With these, one program serves the CPU
 * and CUDA, and links no CUDA library. */
#ifndef WARPSPEED_RUNTIME_H
#define WARPSPEED_RUNTIME_H

#include "types.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef enum ws_memory {
    WS_MEMORY_DEVICE = 0, /* the same memory as the table: a GPU's, or for a CPU table the host's */
    WS_MEMORY_SHARED = 1  /* host memory that kernels can reach too */
} ws_memory;

/* Returns zeroed memory, or NULL. Free it with the same `kind`, before the table is closed. */
WS_API void *ws_alloc(ws_table *table, size_t bytes, ws_memory kind);
WS_API void ws_free(ws_table *table, void *memory, ws_memory kind);

/* Copies between host and device memory in any direction, and blocks. The copy follows the work on
 * the default stream, or with WS_FLAG_OWN_WORK the table's own work. */
WS_API ws_status ws_copy(ws_table *table, void *to, const void *from, size_t bytes);

/* Waits for the work on `stream`. */
WS_API ws_status ws_wait(ws_table *table, void *stream);

/* Calls `work`, waits for whatever that put on `stream`, and gives the time taken. A CUDA table
 * measures it with events, and `*seconds` is NaN if the device has no clock. If `work` returns an
 * error, so does this call. */
WS_API ws_status ws_time(ws_table *table, void *stream, ws_status (*work)(void *context),
                         void *context, double *seconds);

/* The number of CUDA devices that work. When it is 0, ws_last_error() says why. */
WS_API int ws_device_count(void);

/* The calling thread's current CUDA device, as cudaSetDevice() or a context sets it; 0 if it has
 * none; or a negative status. */
WS_API int ws_current_device(void);

/* Calls `work` with the table's device as the thread's current one, and returns its status. For a
 * CPU table it only calls `work`. */
WS_API ws_status ws_with_device(ws_table *table, ws_status (*work)(void *context), void *context);

/* The CUDA device whose memory, managed or not, `pointer` is in; or a negative status. */
WS_API int ws_device_of(const void *pointer);

/* How many CPUs this thread may use, by its affinity and its cgroup's quota: from 1 to
 * WS_MAX_THREADS. This is the default of ws_config.threads. */
WS_API uint32_t ws_cpu_count(void);

#ifdef __cplusplus
}
#endif
#endif
