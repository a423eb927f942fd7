#include "allocations.h"

#include <string.h>
#include <sys/mman.h>

enum { GUARD_BYTES = 4096, MOST_JUNK_BYTES = 1 << 16 };

static allocation *allocations;
static uint64_t device_bytes;

allocation *allocation_create(size_t bytes, bool is_pinned, int device)
{
    uint64_t limit = setting("GPUSIM_MEMORY", UINT64_C(4) << 30);
    if (bytes > limit || (!is_pinned && device_bytes + bytes > limit))
        return NULL;
    allocation *made = map_zeroed(sizeof *made);
    *made = (allocation){allocations,
                         0,
                         bytes,
                         map_zeroed(bytes + 16),
                         map_zeroed((bytes + 16) * HISTORY_BYTES_A_BYTE),
                         is_pinned,
                         device};
    memset(made->contents, 0xa5, bytes < MOST_JUNK_BYTES ? bytes : MOST_JUNK_BYTES);
    made->address = (uintptr_t)(is_pinned ? made->contents
                                          : mmap(NULL, bytes + GUARD_BYTES, PROT_NONE,
                                                 MAP_PRIVATE | MAP_ANONYMOUS, -1, 0));
    device_bytes += is_pinned ? 0 : bytes;
    return allocations = made;
}

void allocation_destroy(allocation *doomed)
{
    allocation **place = &allocations;
    while (*place != doomed)
        place = &(*place)->next;
    *place = doomed->next;
    if (!doomed->is_pinned) {
        munmap((void *)(uintptr_t)doomed->address, doomed->bytes + GUARD_BYTES);
        device_bytes -= doomed->bytes;
    }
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
