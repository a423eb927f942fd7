#include "loader/cpu/memory.h"

#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "loader/cpu/numa.h"
#include "loader/cpu/sharing.h"
#include "loader/error.h"

/* A shorter block is not worth a second thread, a system call, or keeping. */
enum { LEAST_LONG = 128 << 10, ALIGNMENT = 256 };

#define HUGE_PAGE ((size_t)2 << 20)
#define LEAST_INTERLEAVED (4 * HUGE_PAGE)

/* A copy, or with no source a zeroing. */
typedef struct filling {
    char *to;
    const char *from;
    size_t bytes, span_bytes;
} filling;

static void fill_span(const void *parameter, uint64_t span)
{
    const filling *f = parameter;
    size_t first = span * f->span_bytes, bytes = smaller_of(f->bytes - first, f->span_bytes);
    if (f->from)
        memcpy(f->to + first, f->from + first, bytes);
    else
        memset(f->to + first, 0, bytes);
}

/* Each thread gets one span, since libc writes a long one faster, past the caches. */
static void fill(attachment *at, void *to, const void *from, size_t bytes)
{
    enum { COPIED_FOR_A_KEY = 16, ZEROED_FOR_A_KEY = 2048 }; /* a copy faults pages in */
    uint64_t effort = bytes / (from ? COPIED_FOR_A_KEY : ZEROED_FOR_A_KEY);
    size_t each = bytes / useful_threads(at, effort);
    filling f = {to, from, bytes, (each / ALIGNMENT + 1) * ALIGNMENT};
    span_work work = {fill_span, .parameter = &f, .spans = divide_up(bytes, f.span_bytes),
                      .effort = effort};
    (void)cpu_run_spans(at, &work);
}

ws_status cpu_copy(attachment *at, void *to, const void *from, size_t bytes)
{
    uintptr_t apart = (uintptr_t)to - (uintptr_t)from;
    if (bytes < LEAST_LONG || apart < bytes || -apart < bytes)
        memmove(to, from, bytes);
    else
        fill(at, to, from, bytes);
    return WS_OK;
}

/* Kept just before the memory that is handed out. */
typedef struct block {
    char *start;
    size_t bytes, asked;
} block;

static block block_of(const void *memory)
{
    block taken;
    memcpy(&taken, (const char *)memory - sizeof taken, sizeof taken);
    return taken;
}

/* With no huge page, the faults of a fresh block would cost more than zeroing a used one. */
static char *take(size_t bytes)
{
    if (bytes < HUGE_PAGE)
        return calloc(1, bytes);
    void *start = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    return start == MAP_FAILED ? NULL : start;
}

ws_status cpu_allocate(attachment *at, size_t bytes, ws_memory kind, void **zeroed)
{
    (void)kind;
    size_t alignment = bytes >= HUGE_PAGE ? HUGE_PAGE : ALIGNMENT;
    block taken = {NULL, bytes + alignment + sizeof taken, bytes};
    if (taken.bytes < bytes || !(taken.start = take(taken.bytes)))
        return fail(WS_ERR_MEMORY, "out of memory for %zu bytes", bytes);
    char *memory = taken.start + sizeof taken;
    memory += -(uintptr_t)memory % alignment;
    memcpy(memory - sizeof taken, &taken, sizeof taken);
    if (alignment == HUGE_PAGE)
        madvise(memory, bytes, MADV_HUGEPAGE); /* a kernel without them gives small pages */
    if (bytes >= LEAST_INTERLEAVED && at->config->threads > 1)
        interleave_pages(memory, bytes);
    *zeroed = memory;
    return WS_OK;
}

void cpu_release(attachment *at, void *memory, ws_memory kind)
{
    (void)at;
    (void)kind;
    block taken = block_of(memory);
    if (taken.bytes < HUGE_PAGE)
        free(taken.start);
    else
        munmap(taken.start, taken.bytes);
}

/* The faults of fresh pages can cost a short call more than its work does. */
enum { MOST_KEPT = 32 << 20 };

/* Each place keeps blocks of one range of sizes, so a long run of calls settles on one for each.
 * Returns NULL for a size that is not kept. */
static void **place_to_keep(attachment *at, size_t bytes)
{
    size_t place = 0;
    if (!at->keeps_scratch || bytes < LEAST_LONG || bytes > MOST_KEPT)
        return NULL;
    for (size_t most = 4 * (size_t)LEAST_LONG; bytes > most; most *= 4)
        place++;
    return at->kept_scratch + place;
}

/* The swaps here and below pair with each other, to pass a block's pages between threads. */
ws_status cpu_take_scratch(attachment *at, size_t bytes, size_t zeroed_bytes, void **memory)
{
    void **place = place_to_keep(at, bytes);
    void *kept = place ? __atomic_exchange_n(place, NULL, __ATOMIC_ACQ_REL) : NULL;
    if (kept && block_of(kept).asked >= bytes) {
        fill(at, *memory = kept, NULL, zeroed_bytes);
        return WS_OK;
    }
    if (kept)
        cpu_release(at, kept, WS_MEMORY_DEVICE);
    return cpu_allocate(at, bytes, WS_MEMORY_DEVICE, memory);
}

void cpu_give_scratch(attachment *at, void *memory)
{
    void **place = place_to_keep(at, block_of(memory).asked);
    void *unwanted = place ? __atomic_exchange_n(place, memory, __ATOMIC_ACQ_REL) : memory;
    if (unwanted)
        cpu_release(at, unwanted, WS_MEMORY_DEVICE);
}

void cpu_free_kept_scratch(attachment *at)
{
    for (size_t i = 0; i < sizeof at->kept_scratch / sizeof *at->kept_scratch; i++)
        if (at->kept_scratch[i])
            cpu_release(at, at->kept_scratch[i], WS_MEMORY_DEVICE);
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
    if (bytes < HUGE_PAGE || would_fill_pages(keys, bytes) ||
        madvise(memory, bytes, MADV_DONTNEED) != 0)
        fill(at, memory, NULL, bytes);
    return WS_OK;
}

/* A page that is read before it is written would otherwise fault twice. */
static void populate_part(char *memory, size_t bytes)
{
    enum { POPULATE_WRITE = 23 }; /* which Linux has from 5.14; without it, pages come as needed */
    size_t into_page = (uintptr_t)memory % (size_t)sysconf(_SC_PAGESIZE);
    if (bytes >= LEAST_LONG)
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
