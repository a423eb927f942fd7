#include "loader/cuda/places.h"

#include "loader/system/cancellation.h"

typedef struct whereabouts {
    place where;
    int device;
    bool is_managed;
} whereabouts;

static ws_status ask_where(const void *pointer, uint64_t bytes, whereabouts *found)
{
    CUpointer_attribute asked[] = {
        CU_POINTER_ATTRIBUTE_MEMORY_TYPE, CU_POINTER_ATTRIBUTE_IS_MANAGED,
        CU_POINTER_ATTRIBUTE_DEVICE_ORDINAL, CU_POINTER_ATTRIBUTE_RANGE_START_ADDR,
        CU_POINTER_ATTRIBUTE_RANGE_SIZE};
    unsigned type = 0, managed = 0;
    int device = 0;
    CUdeviceptr start = 0, address = device_address(pointer);
    size_t length = 0;
    void *answers[] = {&type, &managed, &device, &start, &length};
    ws_status status =
        DRIVER(cuPointerGetAttributes, sizeof asked / sizeof *asked, asked, answers, address);
    bool is_pinned =
        type == CU_MEMORYTYPE_HOST && address >= start && address + bytes <= start + length;
    place where = type == CU_MEMORYTYPE_DEVICE || managed ? ON_DEVICE
                  : is_pinned                             ? PINNED
                                                          : PAGEABLE;
    *found = (whereabouts){where, device, managed != 0};
    return status;
}

ws_status locate(const attachment *at, const void *pointer, uint64_t bytes, place *where)
{
    whereabouts found;
    ws_status status = ask_where(pointer, bytes, &found);
    *where = found.where;
    if (status == WS_OK && *where == ON_DEVICE && !found.is_managed &&
        found.device != at->config->device)
        return fail(WS_ERR_INVALID, "an array is on device %d, and the table on device %d",
                    found.device, at->config->device);
    return status;
}

int ws_device_of(const void *pointer)
{
    UNCANCELLABLE;
    int devices;
    whereabouts found;
    ws_status status = driver_start(&devices);
    if (status != WS_OK || (status = ask_where(pointer, 1, &found)) != WS_OK)
        return status;
    if (found.where != ON_DEVICE)
        return fail(WS_ERR_INVALID, "%p is not in any CUDA device's memory", pointer);
    return found.device < 0 ? 0 : found.device; /* managed memory may belong to none */
}

ws_status are_on_a_device(const void *one, const void *other, bool *is_so)
{
    whereabouts first = {.where = ON_DEVICE}, second = first;
    ws_status status = one ? ask_where(one, 1, &first) : WS_OK;
    if (status == WS_OK && other)
        status = ask_where(other, 1, &second);
    *is_so = first.where == ON_DEVICE && second.where == ON_DEVICE;
    return status;
}

ws_status cuda_can_reach(attachment *at, const void *pointer, bool *is_so)
{
    place where = NOWHERE;
    VISIT visit = cuda_enter(at->state);
    ws_status status = visit.status == WS_OK ? locate(at, pointer, 1, &where) : visit.status;
    *is_so = where == ON_DEVICE;
    return status;
}
