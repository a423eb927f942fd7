/* The CPU back end's memory. */
#ifndef WS_LOADER_CPU_MEMORY_H
#define WS_LOADER_CPU_MEMORY_H

#include "loader/backend.h"

ws_status cpu_allocate(attachment *at, size_t bytes, ws_memory kind, void **zeroed);
void cpu_release(attachment *at, void *memory, ws_memory kind);
ws_status cpu_zero(attachment *at, void *memory, size_t bytes, uint64_t keys);
void cpu_populate(char *memory, size_t bytes, uint64_t keys, size_t *next_byte);

#endif
