/* What the driver's calls share. */
#ifndef GPUSIM_DRIVER_H
#define GPUSIM_DRIVER_H

#pragma GCC visibility push(default)
#include <cuda.h>
#pragma GCC visibility pop
#include <pthread.h>

#include "gpusim.h"
#include "ptx.h"

/* One that is unsafe in a capture spoils it, unless the thread's capture mode allows the call. */
typedef enum call_needs {
    NEEDS_INIT = 1,
    NEEDS_CONTEXT = 2,
    FREES = 4,
    UNSAFE_IN_CAPTURE = 8
} call_needs;

/* Takes the mutex, until the end of the caller's scope, and says why the call may not go on. */
CUresult call_begin(unsigned needs);
void call_end(const CUresult *unused);

#define DRIVER_CALL(needs)                                                                         \
    __attribute__((cleanup(call_end))) const CUresult refusal = call_begin(needs);                 \
    if (refusal != CUDA_SUCCESS)                                                                   \
    return refusal

extern gpusim_state state;
int current_device(void);
int driver_version(void);
bool has_pools(void);

/* After a kernel's fault every call that needs a context fails, until the process ends. */
extern CUresult sticky_error;

/* Handles are checked against a list, so that a stale one is an error and not a crash. */
typedef enum handle_kind { MODULE, STREAM, EVENT, GRAPH } handle_kind;

typedef struct handle {
    struct handle *next;
    handle_kind kind;
    ptx_module module;
    bool is_nonblocking; /* a stream that does not wait for the default one */
    bool is_per_thread;
    uint64_t record; /* an event's latest, by its number in the queue */
    /* What a stream is being captured into, or NULL. */
    struct handle *graph;
    /* A graph's: */
    struct work *works;
    size_t work_count;
    bool is_spoilt;
    CUstreamCaptureMode mode;
    pthread_t capturer;
} handle;

handle *handle_create(handle_kind kind);
handle *handle_find(const void *candidate, handle_kind kind);
void handle_destroy(handle *doomed);
handle *first_handle(void);

/* Gives NULL for the legacy stream. False if it is no stream. */
bool stream_find(CUstream stream, handle **found);
const kernel *kernel_find(const void *candidate);

#endif
