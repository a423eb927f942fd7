/* The CPU back end's memory. */
#ifndef WS_LOADER_CPU_MEMORY_H
#define WS_LOADER_CPU_MEMORY_H

#include "loader/backend.h"

ws_status cpu_allocate(attachment *at, size_t bytes, ws_memory kind, void **zeroed);
void cpu_release(attachment *at, void *memory, ws_memory kind);
ws_status cpu_zero(attachment *at, void *memory, size_t bytes, uint64_t keys);

#define HUGE_PAGE ((size_t)2 << 20)

/* Whether so many keys would touch nearly every page of a table. */
bool would_fill_pages(uint64_t keys, size_t bytes);

/* Gives memory its pages now. One that is read before it is written would otherwise fault twice. */
void cpu_populate(char *memory, size_t bytes);

#endif
