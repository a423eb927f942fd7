/* The CPU back end's memory. */
#ifndef WS_LOADER_CPU_MEMORY_H
#define WS_LOADER_CPU_MEMORY_H

#include "loader/backend.h"

ws_status cpu_allocate(attachment *at, size_t bytes, ws_memory kind, void **zeroed);
void cpu_release(attachment *at, void *memory, ws_memory kind);
ws_status cpu_take_scratch(attachment *at, size_t bytes, size_t zeroed_bytes, void **memory);
void cpu_give_scratch(attachment *at, void *memory);
void cpu_free_kept_scratch(attachment *at);
ws_status cpu_copy(attachment *at, void *to, const void *from, size_t bytes);
ws_status cpu_zero(attachment *at, void *memory, size_t bytes, uint64_t keys);
void cpu_populate(char *memory, size_t bytes, uint64_t keys, size_t *next_byte);

#endif
