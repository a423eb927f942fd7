/* A table's state on its device: the `state` of its attachment. */
#ifndef WS_LOADER_CUDA_TABLE_H
#define WS_LOADER_CUDA_TABLE_H

#include <pthread.h>

#include "loader/backend.h"
#include "loader/cuda/module.h"
#include "loader/cuda/streams.h"

enum { BLOCK_THREADS = 256 };

/* The first three are in the order of ws_op. */
enum {
    KERNEL_QUERY,
    KERNEL_UPSERT,
    KERNEL_ERASE,
    KERNEL_MIXED,
    KERNEL_EXPORT,
    KERNEL_FETCH,
    KERNEL_EXPORT_WITHIN,
    KERNEL_COUNT
};

typedef struct cuda_table {
    CUdevice device;
    CUcontext context; /* the primary one, so that the runtime API's streams and pointers work */
    int architecture;  /* as in sm_86 */
    unsigned most_blocks;
    cuda_device *shared;
    kept_module *design;
    CUfunction kernels[KERNEL_COUNT]; /* an older plugin lacks the last two */
    kept_module *steps;               /* the library's, taken when first wanted */
    CUfunction step_kernel;
    kept_stream *own;    /* with WS_FLAG_OWN_WORK: it comes after all the work that was adopted */
    uint32_t view_flags; /* that batch kernels get besides the table's */
    bool has_own_work, has_adopted_work;
    pthread_mutex_t mutex; /* over the library's module and the linked kernels */
    ws_kernel *linked;
} cuda_table;

typedef struct cuda_visit {
    ws_status status;
    int cancellation;
    bool has_entered, is_relaxed;
    CUstreamCaptureMode callers_mode;
} cuda_visit;

cuda_visit cuda_enter(const cuda_table *cuda);
void cuda_leave(cuda_visit *visit);

/* As cuda_enter(), and then cuda_ready_work_stream(). */
cuda_visit cuda_enter_to_work(const cuda_table *cuda);

/* Freeing has no way to fail or to be tried later, so it tries twice. It records no error, which
 * would hide the one that made us give up. */
cuda_visit cuda_enter_to_free(const cuda_table *cuda);

/* Every driver call on a table is made in the scope of such a variable, whose status is WS_OK. */
#define VISIT __attribute__((cleanup(cuda_leave))) cuda_visit

/* The rest are for a caller that has entered. */

/* Where this thread works in order: on the stream that it has set, or else the table's own, or else
 * the legacy default one. */
CUstream cuda_work_stream(const cuda_table *cuda);

/* Puts that stream after the work that was adopted, and refuses it if it is capturing. */
ws_status cuda_ready_work_stream(const cuda_table *cuda);

/* With a thread for each item, or fewer that each take several. */
ws_status cuda_launch(const cuda_table *cuda, CUfunction kernel, uint64_t items, void **arguments,
                      CUstream stream);

/* Leaves the stream's work so far for the table to wait for. Passes a failure in `status` on. */
ws_status cuda_adopt_work(cuda_table *cuda, CUstream stream, ws_status status);

#endif
