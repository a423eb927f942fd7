/* Memory that kernels can reach. */
#ifndef GPUSIM_ALLOCATIONS_H
#define GPUSIM_ALLOCATIONS_H

#include "common.h"

typedef struct allocation {
    struct allocation *next;
    uint64_t address, bytes;
    char *contents; /* at `address` only if it is pinned: the host faults on a device address */
    void *history;  /* weak_memory.c's */
    bool is_pinned;
    int device;
    bool is_freed; /* by a stream that has yet to get there; its bytes can be had again */
    struct CUmemPoolHandle_st *pool;
} allocation;

enum { HISTORY_BYTES_A_BYTE = 2 };

/* Its contents are junk, as on a device. NULL when the device is out of memory. */
allocation *allocation_create(size_t bytes, bool is_pinned, int device);
void allocation_free(allocation *doomed); /* which leaves it usable until it is destroyed */
void allocation_destroy(allocation *doomed);

uint64_t device_memory(void);
uint64_t device_memory_in_use(void);
allocation *first_allocation(void);

/* The one that holds `address`, or NULL. */
allocation *allocation_at(uint64_t address);

#endif
