#include "loader/cuda/device.h"

#include <stdlib.h>

#include "loader/system/cancellation.h"

enum { MOST_DEVICES = 64 };

/* A forked child never locks their mutexes, since it cannot use CUDA. */
static cuda_device devices[MOST_DEVICES];

__attribute__((constructor)) static void make_mutexes(void)
{
    for (int i = 0; i < MOST_DEVICES; i++)
        pthread_mutex_init(&devices[i].mutex, NULL);
}

/* A reset has freed their parts on the device. One that is in use is freed by nobody. */
static void forget_things(cuda_device *device)
{
    for (kept_thing *thing; (thing = device->things);) {
        device->things = thing->next;
        if (thing->users == 0)
            free(thing);
    }
}

/* It belongs to the device, and so outlasts a reset. */
static ws_status make_pool(cuda_device *device, CUdevice number)
{
    int has_pools = 0;
    ws_status status = DRIVER(cuDeviceGetAttribute, &has_pools,
                              CU_DEVICE_ATTRIBUTE_MEMORY_POOLS_SUPPORTED, number);
    if (status != WS_OK || !has_pools)
        return status;
    CUmemoryPool pool;
    CUmemPoolProps properties = {.allocType = CU_MEM_ALLOCATION_TYPE_PINNED,
                                 .location = {.type = CU_MEM_LOCATION_TYPE_DEVICE, .id = number}};
    cuuint64_t most_kept = MOST_KEPT_BYTES;
    if ((status = DRIVER(cuMemPoolCreate, &pool, &properties)) != WS_OK)
        return status;
    status = DRIVER(cuMemPoolSetAttribute, pool, CU_MEMPOOL_ATTR_RELEASE_THRESHOLD, &most_kept);
    if (status == WS_OK)
        device->pool = pool;
    else
        driver.cuMemPoolDestroy(pool);
    return status;
}

static ws_status prepare_locked(cuda_device *device, CUdevice number)
{
    unsigned long long id;
    ws_status status = DRIVER(cuCtxGetId, NULL, &id);
    if (status != WS_OK || (device->context && id == device->context_id))
        return status;
    forget_things(device);
    CUcontext same = device->context; /* whose hold a reset leaves */
    if ((!device->pool && (status = make_pool(device, number)) != WS_OK) ||
        (!same && (status = DRIVER(cuDevicePrimaryCtxRetain, &same, number)) != WS_OK))
        return status;
    /* Pairs with the load in ws_trim(), which then sees the driver's calls too. */
    __atomic_store_n(&device->context, same, __ATOMIC_RELEASE);
    device->context_id = id;
    return WS_OK;
}

ws_status device_prepare(CUdevice number, cuda_device **device)
{
    if (number >= MOST_DEVICES)
        return fail(WS_ERR_UNSUPPORTED, "device %d is past the limit of %d", number,
                    MOST_DEVICES - 1);
    *device = &devices[number];
    pthread_mutex_lock(&(*device)->mutex);
    ws_status status = prepare_locked(*device, number);
    pthread_mutex_unlock(&(*device)->mutex);
    return status;
}

static kept_thing *take_existing(cuda_device *device, const kept_kind *kind, const void *wanted)
{
    pthread_mutex_lock(&device->mutex);
    kept_thing *found = device->things;
    while (found && (found->kind != kind ||
                     (kind->is_wanted ? !kind->is_wanted(found, wanted) : found->users > 0)))
        found = found->next;
    if (found)
        found->users++;
    pthread_mutex_unlock(&device->mutex);
    return found;
}

void *kept_take(cuda_device *device, const kept_kind *kind, size_t bytes, const void *wanted)
{
    kept_thing *thing = take_existing(device, kind, wanted);
    if (thing)
        return thing;
    thing = calloc(1, bytes);
    if ((thing ? kind->make_on_device(thing, wanted) : fail_no_memory("a device's state")) !=
        WS_OK) {
        free(thing);
        return NULL;
    }
    pthread_mutex_lock(&device->mutex);
    *thing = (kept_thing){device->things, kind, 1};
    device->things = thing;
    pthread_mutex_unlock(&device->mutex);
    return thing;
}

/* Unlinks the idle things of a kind that are past its bound, or with no kind all idle things. */
static kept_thing *unlink_idle(cuda_device *device, const kept_kind *kind)
{
    kept_thing *unwanted = NULL;
    unsigned idle = 0;
    for (kept_thing **place = &device->things, *thing; (thing = *place);) {
        if (thing->users > 0 || (kind && (thing->kind != kind || ++idle <= kind->most_idle))) {
            place = &thing->next;
            continue;
        }
        *place = thing->next;
        thing->next = unwanted;
        unwanted = thing;
    }
    return unwanted;
}

/* With no lock, since it may wait for the device. */
static void destroy_all(kept_thing *unwanted)
{
    for (kept_thing *next; unwanted; unwanted = next) {
        next = unwanted->next;
        unwanted->kind->free_on_device(unwanted);
        free(unwanted);
    }
}

void kept_give_back(cuda_device *device, kept_thing *thing)
{
    pthread_mutex_lock(&device->mutex);
    thing->users--;
    kept_thing **place = &device->things;
    while (*place && *place != thing)
        place = &(*place)->next;
    if (*place) {
        *place = thing->next;
        thing->next = device->things;
        device->things = thing;
    }
    kept_thing *unwanted = unlink_idle(device, thing->kind);
    pthread_mutex_unlock(&device->mutex);
    destroy_all(unwanted);
}

static void trim_current(CUdevice number)
{
    cuda_device *device;
    if (device_prepare(number, &device) != WS_OK)
        return;
    pthread_mutex_lock(&device->mutex);
    kept_thing *unwanted = unlink_idle(device, NULL);
    pthread_mutex_unlock(&device->mutex);
    driver.cuCtxSynchronize(); /* for their kernels, and for frees that are still on a stream */
    destroy_all(unwanted);
    if (device->pool)
        driver.cuMemPoolTrimTo(device->pool, 0);
}

void ws_trim(void)
{
    UNCANCELLABLE;
    for (CUdevice number = 0; number < MOST_DEVICES && !is_forked(); number++) {
        CUcontext context;
        /* Retaining it again revives a context that has been reset. */
        if (!__atomic_load_n(&devices[number].context, __ATOMIC_ACQUIRE) ||
            driver.cuDevicePrimaryCtxRetain(&context, number) != CUDA_SUCCESS)
            continue;
        if (driver.cuCtxPushCurrent(context) == CUDA_SUCCESS) {
            trim_current(number);
            driver.cuCtxPopCurrent(&context);
        }
        driver.cuDevicePrimaryCtxRelease(number);
    }
}
