/* What the library keeps on each device beyond any table or call. Making a context, a module or a
 * pinned buffer takes long, and the last two wait for all the work on the device. */
#ifndef WS_LOADER_CUDA_DEVICE_H
#define WS_LOADER_CUDA_DEVICE_H

#include <pthread.h>

#include "loader/cuda/driver.h"

/* The most that a device's pool keeps for later calls. */
#define MOST_KEPT_BYTES (UINT64_C(256) << 20)

/* The start of a thing that is kept, which is one block from malloc(). */
typedef struct kept_thing {
    struct kept_thing *next;
    const struct kept_kind *kind;
    unsigned users;
} kept_thing;

typedef struct kept_kind {
    unsigned most_idle;
    /* It is given zeroed memory, and undoes its own failure. */
    ws_status (*make_on_device)(kept_thing *thing, const void *wanted);
    /* For a kind that several users may have at once; NULL if each needs one of its own. */
    bool (*is_wanted)(const kept_thing *thing, const void *wanted);
    void (*free_on_device)(kept_thing *thing);
} kept_kind;

typedef struct cuda_device {
    pthread_mutex_t mutex;
    CUcontext context;             /* NULL until a table has been opened */
    unsigned long long context_id; /* which changes when the program resets the device */
    CUmemoryPool pool;             /* NULL if the device has no pools */
    kept_thing *things;            /* the latest used first */
} cuda_device;

/* All these are called with the device's primary context current. */

ws_status device_prepare(CUdevice number, cuda_device **device);

/* A thing that is kept and will do, or else a new one of so many bytes. NULL if that fails, with
 * the cause as the last error. */
void *kept_take(cuda_device *device, const kept_kind *kind, size_t bytes, const void *wanted);

void kept_give_back(cuda_device *device, kept_thing *thing);

#endif
