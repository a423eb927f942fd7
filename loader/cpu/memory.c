#include "loader/cpu/memory.h"

#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "loader/error.h"

/* Mapping a small block, and the faults of its pages, cost more than zeroing it. */
enum { LEAST_MAPPED = 128 << 10, ALIGNMENT = 256 };

#define HUGE_PAGE ((size_t)2 << 20)

/* Kept just before the memory that is handed out. */
typedef struct block {
    char *start;
    size_t bytes;
} block;

static char *take(size_t bytes)
{
    if (bytes < LEAST_MAPPED)
        return calloc(1, bytes);
    void *start = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    return start == MAP_FAILED ? NULL : start;
}

ws_status cpu_allocate(attachment *at, size_t bytes, ws_memory kind, void **zeroed)
{
    (void)at;
    (void)kind;
    size_t alignment = bytes >= HUGE_PAGE ? HUGE_PAGE : ALIGNMENT;
    block taken = {NULL, bytes + alignment};
    if (taken.bytes < bytes || !(taken.start = take(taken.bytes)))
        return fail(WS_ERR_MEMORY, "out of memory for %zu bytes", bytes);
    char *memory = taken.start + (alignment - (uintptr_t)taken.start % alignment);
    memcpy(memory - sizeof taken, &taken, sizeof taken);
    if (alignment == HUGE_PAGE)
        madvise(memory, bytes, MADV_HUGEPAGE); /* a kernel without them gives small pages */
    *zeroed = memory;
    return WS_OK;
}

void cpu_release(attachment *at, void *memory, ws_memory kind)
{
    (void)at;
    (void)kind;
    block taken;
    memcpy(&taken, (char *)memory - sizeof taken, sizeof taken);
    if (taken.bytes < LEAST_MAPPED)
        free(taken.start);
    else
        munmap(taken.start, taken.bytes);
}

/* Whether so many keys would touch nearly every page of a table. */
static bool would_fill_pages(uint64_t keys, size_t bytes)
{
    enum { KEYS_THAT_FILL_A_PAGE = 4 };
    return keys / KEYS_THAT_FILL_A_PAGE >= bytes / (size_t)sysconf(_SC_PAGESIZE);
}

/* Pages that are in use are kept, for the keys to come. With few keys most may never have been
 * touched, so all are given back. */
ws_status cpu_zero(attachment *at, void *memory, size_t bytes, uint64_t keys)
{
    (void)at;
    if (bytes < HUGE_PAGE || would_fill_pages(keys, bytes) ||
        madvise(memory, bytes, MADV_DONTNEED) != 0)
        memset(memory, 0, bytes);
    return WS_OK;
}

/* A page that is read before it is written would otherwise fault twice. */
static void populate_part(char *memory, size_t bytes)
{
    enum { POPULATE_WRITE = 23 }; /* which Linux has from 5.14; without it, pages come as needed */
    size_t into_page = (uintptr_t)memory % (size_t)sysconf(_SC_PAGESIZE);
    if (bytes >= LEAST_MAPPED)
        madvise(memory - into_page, bytes + into_page, POPULATE_WRITE);
}

void cpu_populate(char *memory, size_t bytes, uint64_t keys, size_t *next_byte)
{
    if (bytes > HUGE_PAGE && !would_fill_pages(keys, bytes))
        return;
    for (size_t first;
         (first = __atomic_fetch_add(next_byte, HUGE_PAGE, __ATOMIC_RELAXED)) < bytes;)
        populate_part(memory + first, bytes - first < HUGE_PAGE ? bytes - first : HUGE_PAGE);
}
