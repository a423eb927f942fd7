/* A table's state on its device: the `state` of its attachment. */
#ifndef WS_LOADER_CUDA_TABLE_H
#define WS_LOADER_CUDA_TABLE_H

#include <pthread.h>

#include "loader/backend.h"
#include "loader/cuda/driver.h"

enum { BLOCK_THREADS = 256 };

/* The first three are in the order of ws_op. */
enum {
    KERNEL_QUERY,
    KERNEL_UPSERT,
    KERNEL_ERASE,
    KERNEL_MIXED,
    KERNEL_EXPORT,
    KERNEL_FETCH,
    KERNEL_COUNT
};

typedef struct cuda_table {
    CUdevice device;
    CUcontext context; /* the primary one, so that the runtime API's streams and pointers work */
    int architecture;  /* as in sm_86 */
    unsigned most_blocks;
    CUmodule module;
    CUfunction kernels[KERNEL_COUNT];
    CUmodule own_module; /* the library's, loaded when first wanted */
    CUfunction own_function;
    /* With WS_FLAG_OWN_WORK, a stream that comes after all of the table's work, and the event that
     * joins other streams to it. Without, NULL, which is the default stream. */
    CUstream own_stream;
    CUevent joining;
    uint32_t view_flags; /* that batch kernels get besides the table's */
    bool has_own_work, allocates_in_order;
    pthread_mutex_t mutex; /* over the two lists, the event and the library's module */
    struct staging *idle_staging;
    ws_kernel *linked;
} cuda_table;

typedef struct cuda_visit {
    ws_status status;
    int cancellation;
    bool is_relaxed;
    CUstreamCaptureMode callers_mode;
} cuda_visit;

cuda_visit cuda_enter(const cuda_table *cuda);
void cuda_leave(cuda_visit *visit);

/* Freeing has no way to fail or to be tried later, so it tries twice. It records no error, which
 * would hide the one that made us give up. */
cuda_visit cuda_enter_to_free(const cuda_table *cuda);

/* Every driver call on a table is made in the scope of such a variable, whose status is WS_OK. */
#define VISIT __attribute__((cleanup(cuda_leave))) cuda_visit

/* The rest are for a caller that has entered. */

ws_status cuda_check_capture(CUstream stream, bool *is_capturing);

/* Leaves the stream's work so far for the table to wait for. Passes a failure in `status` on. */
ws_status cuda_adopt_work(cuda_table *cuda, CUstream stream, ws_status status);

/* For all that may be using the table. */
CUresult cuda_synchronize(const cuda_table *cuda);

#endif
