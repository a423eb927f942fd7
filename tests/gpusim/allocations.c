#include "allocations.h"

#include <string.h>
#include <sys/mman.h>

#define MOST_PINNED_BYTES (UINT64_C(4) << 30)

enum { GUARD_BYTES = 4096, MOST_JUNK_BYTES = 1 << 16 };

static allocation *allocations;
static uint64_t device_bytes;

uint64_t device_memory(void)
{
    return setting("GPUSIM_MEMORY", UINT64_C(4) << 30);
}

uint64_t device_memory_in_use(void)
{
    return device_bytes;
}

allocation *first_allocation(void)
{
    return allocations;
}

allocation *allocation_create(size_t bytes, bool is_pinned, int device)
{
    uint64_t limit = is_pinned ? MOST_PINNED_BYTES : device_memory();
    if (bytes > limit || (!is_pinned && device_bytes + bytes > limit))
        return NULL;
    allocation *made = map_zeroed(sizeof *made);
    *made = (allocation){allocations,
                         0,
                         bytes,
                         map_zeroed(bytes + 16),
                         map_zeroed((bytes + 16) * HISTORY_BYTES_A_BYTE),
                         is_pinned,
                         device,
                         false,
                         NULL};
    memset(made->contents, 0xa5, bytes < MOST_JUNK_BYTES ? bytes : MOST_JUNK_BYTES);
    made->address = (uintptr_t)(is_pinned ? made->contents
                                          : mmap(NULL, bytes + GUARD_BYTES, PROT_NONE,
                                                 MAP_PRIVATE | MAP_ANONYMOUS, -1, 0));
    device_bytes += is_pinned ? 0 : bytes;
    return allocations = made;
}

void allocation_free(allocation *doomed)
{
    device_bytes -= doomed->is_pinned || doomed->is_freed ? 0 : doomed->bytes;
    doomed->is_freed = true;
}

void allocation_destroy(allocation *doomed)
{
    allocation_free(doomed);
    allocation **place = &allocations;
    while (*place != doomed)
        place = &(*place)->next;
    *place = doomed->next;
    if (!doomed->is_pinned)
        munmap((void *)(uintptr_t)doomed->address, doomed->bytes + GUARD_BYTES);
    unmap(doomed->contents);
    unmap(doomed->history);
    unmap(doomed);
}

allocation *allocation_at(uint64_t address)
{
    allocation *found = allocations;
    while (found && address - found->address >= found->bytes)
        found = found->next;
    return found;
}
