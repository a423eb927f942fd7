#include "common.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

enum { HEADER = 256 };

bool is_calm;
uint64_t random_state;
static char fault_text[512];

bool fault(const char *format, ...)
{
    char text[sizeof fault_text];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    memcpy(fault_text, text, sizeof text);
    fprintf(stderr, "gpusim: %s\n", text);
    return false;
}

const char *last_fault(void)
{
    return fault_text;
}

uint64_t setting(const char *variable, uint64_t otherwise)
{
    const char *text = getenv(variable);
    return text && *text ? strtoull(text, NULL, 0) : otherwise;
}

void *map_zeroed(size_t bytes)
{
    size_t *mapped = mmap(NULL, bytes + HEADER, PROT_READ | PROT_WRITE,
                          MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (mapped == MAP_FAILED) {
        fault("out of host memory for %zu bytes", bytes);
        abort();
    }
    *mapped = bytes;
    return (char *)mapped + HEADER;
}

static size_t size_of(const void *memory)
{
    size_t bytes;
    memcpy(&bytes, (const char *)memory - HEADER, sizeof bytes);
    return bytes;
}

void unmap(void *memory)
{
    if (memory)
        munmap((char *)memory - HEADER, size_of(memory) + HEADER);
}

void *remap(void *memory, size_t bytes)
{
    if (memory && size_of(memory) >= bytes)
        return memory;
    void *moved = map_zeroed(2 * bytes);
    if (memory)
        memcpy(moved, memory, size_of(memory));
    unmap(memory);
    return moved;
}
