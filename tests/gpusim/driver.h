/* What the driver's calls share. */
#ifndef GPUSIM_DRIVER_H
#define GPUSIM_DRIVER_H

#pragma GCC visibility push(default)
#include <cuda.h>
#pragma GCC visibility pop

#include "gpusim.h"
#include "ptx.h"

typedef enum call_needs { NEEDS_INIT = 1, NEEDS_CONTEXT = 2, FREES = 4 } call_needs;

/* Takes the mutex, until the end of the caller's scope, and says why the call may not go on. */
CUresult call_begin(unsigned needs);
void call_end(const CUresult *unused);

#define DRIVER_CALL(needs)                                                                         \
    __attribute__((cleanup(call_end))) const CUresult refusal = call_begin(needs);                 \
    if (refusal != CUDA_SUCCESS)                                                                   \
    return refusal

extern gpusim_state state;
int current_device(void);

/* A kernel's fault spoils the context, as on a device, until its last release. */
extern CUresult sticky_error;

/* Handles are checked against a list, so that a stale one is an error and not a crash. */
typedef enum handle_kind { MODULE, STREAM, EVENT } handle_kind;

typedef struct handle {
    struct handle *next;
    handle_kind kind;
    ptx_module module;
    bool is_nonblocking; /* a stream that does not wait for the default one */
    uint64_t record;     /* an event's latest, by its number in the queue */
} handle;

handle *handle_create(handle_kind kind);
handle *handle_find(const void *candidate, handle_kind kind);
void handle_destroy(handle *doomed);
const kernel *kernel_find(const void *candidate);

#endif
