/* Memory, streams, copies, waits and timing on a table's back end. With these, one program serves
 * the CPU and CUDA, and links no CUDA library. */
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

/* From now on this thread's calls on CUDA tables run on `stream`, after the work that is on it. It
 * must be of the table's device, and not be capturing. NULL ends that; the legacy default stream is
 * CU_STREAM_LEGACY here. Returns the stream that was set before.
 *
 * A call then waits only to learn a size or an error, or to use host memory. All else that it does
 * is done in the stream's order: writing device arrays, ws_alloc(), ws_free(), and making a table
 * or an index. So wait for the stream before you use those elsewhere. Without WS_FLAG_OWN_WORK,
 * growth and the calls of table.h still wait for the whole device. ws_submit() and ws_launch() keep
 * to the streams that they are given. */
WS_API void *ws_set_stream(void *stream);

/* The stream that this thread's calls on the table run on: the one that it has set, or else with
 * WS_FLAG_OWN_WORK the table's own. NULL if it has neither, and for a CPU table. */
WS_API void *ws_get_stream(ws_table *table);

/* Puts this thread's later calls on the table after the work that is now on `stream`, and does not
 * wait. That serves for an array which another stream is still filling. */
WS_API ws_status ws_follow(ws_table *table, void *stream);

/* A source of device memory, such as the pool of PyTorch or RMM. Both functions are called from any
 * threads, with `device` current, and must not throw or use a table that is being grown. As with
 * cudaMallocAsync() and cudaFreeAsync(), the memory is in use from one point of `stream` to the
 * other. If it is given back on another stream than it was taken on, its use has ended already. A
 * NULL stream is the legacy default one. */
typedef struct ws_allocator {
    uint32_t size;
    uint32_t reserved;
    /* Returns memory that is aligned to 256 bytes, or NULL if there is none. */
    void *(*allocate)(void *context, size_t bytes, int device, void *stream);
    void (*deallocate)(void *context, void *memory, size_t bytes, int device, void *stream);
    void *context;
} ws_allocator;
#define WS_ALLOCATOR_INIT WS_SIZED_INIT(ws_allocator)

/* From now on the whole process takes device memory from `allocator`, which is copied: for tables,
 * scratch memory and ws_alloc(). NULL goes back to the driver. Memory always returns to where it
 * came from, so keep an allocator working until then. A refusal is WS_ERR_MEMORY to the caller. */
WS_API ws_status ws_set_allocator(const ws_allocator *allocator);

/* Frees what the library keeps on each device for later calls, and no table is using: modules,
 * streams, pinned buffers and scratch memory. This may wait for the whole device. */
WS_API void ws_trim(void);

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

/* From now on this thread's calls use at most `most` of a table's CPU threads, counting itself. So
 * a program whose own threads keep the cores busy gives 1. 0 ends the limit. Returns the one that
 * was set before. */
WS_API uint32_t ws_limit_threads(uint32_t most);

#ifdef __cplusplus
}
#endif
#endif
