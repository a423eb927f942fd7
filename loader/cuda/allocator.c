#include "loader/cuda/allocator.h"

#include <pthread.h>
#include <search.h>
#include <stdlib.h>

#include "loader/cuda/streams.h"
#include "loader/system/forks.h"

#define ALLOCATOR_V1_SIZE (offsetof(ws_allocator, context) + sizeof(void *))

enum { ALIGNMENT = 256 };

/* Never held while an allocator runs, since that may free other memory of ours. */
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static ws_allocator current;
static void *blocks; /* a tree of <search.h>, by address */

ws_status ws_set_allocator(const ws_allocator *allocator)
{
    if (allocator && allocator->size != 0 && allocator->size < ALLOCATOR_V1_SIZE)
        return fail(WS_ERR_INVALID,
                    "ws_allocator.size is %u, which no version has; start from WS_ALLOCATOR_INIT",
                    allocator->size);
    if (allocator && (!allocator->allocate || !allocator->deallocate))
        return fail_null(allocator->allocate ? "deallocate" : "allocate");
    if (allocator && allocator->reserved)
        return fail(WS_ERR_INVALID, "ws_allocator.reserved must be 0");
    UNFORKABLE;
    pthread_mutex_lock(&mutex);
    current = allocator ? *allocator : (ws_allocator){0};
    pthread_mutex_unlock(&mutex);
    return WS_OK;
}

static ws_allocator current_allocator(void)
{
    UNFORKABLE;
    pthread_mutex_lock(&mutex);
    ws_allocator copy = current;
    pthread_mutex_unlock(&mutex);
    return copy;
}

bool has_allocator(void)
{
    return current_allocator().allocate != NULL;
}

static int by_address(const void *one, const void *other)
{
    uintptr_t a = (uintptr_t)((const callers_block *)one)->memory;
    uintptr_t b = (uintptr_t)((const callers_block *)other)->memory;
    return (a > b) - (a < b);
}

static ws_status remember(const callers_block *block)
{
    UNFORKABLE;
    callers_block *copy = malloc(sizeof *copy);
    if (!copy)
        return fail_no_memory("a note of a block");
    *copy = *block;
    pthread_mutex_lock(&mutex);
    bool is_added = tsearch(copy, &blocks, by_address) != NULL;
    pthread_mutex_unlock(&mutex);
    if (is_added)
        return WS_OK;
    free(copy);
    return fail_no_memory("a note of a block");
}

ws_status allocator_take(size_t bytes, int device, CUstream stream, void **memory)
{
    callers_block block = {NULL, bytes, device, plainest_handle(stream), current_allocator()};
    *memory = NULL;
    if (!block.source.allocate)
        return WS_OK;
    if (!(block.memory = block.source.allocate(block.source.context, bytes, device, block.stream)))
        return fail(WS_ERR_MEMORY, "the program's allocator refused");
    ws_status status =
        (uintptr_t)block.memory % ALIGNMENT
            ? fail(WS_ERR_INVALID, "the allocator gave %p, which is not aligned to %d bytes",
                   block.memory, ALIGNMENT)
            : remember(&block);
    if (status == WS_OK)
        *memory = block.memory;
    else
        allocator_give_back(&block, stream);
    return status;
}

bool allocator_find(void *memory, callers_block *block)
{
    UNFORKABLE;
    *block = (callers_block){.memory = memory};
    pthread_mutex_lock(&mutex);
    callers_block **node = tfind(block, &blocks, by_address), *found = node ? *node : NULL;
    if (found) {
        *block = *found;
        tdelete(block, &blocks, by_address);
    }
    pthread_mutex_unlock(&mutex);
    bool is_found = found != NULL;
    free(found);
    return is_found;
}

void allocator_give_back(const callers_block *block, CUstream stream)
{
    block->source.deallocate(block->source.context, block->memory, block->bytes, block->device,
                             plainest_handle(stream));
}
