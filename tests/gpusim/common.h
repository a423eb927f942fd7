/* What all parts of the simulator use. Everything runs under the driver's one mutex. */
#ifndef GPUSIM_COMMON_H
#define GPUSIM_COMMON_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define COUNT(array) (sizeof(array) / sizeof *(array))

/* Prints the fault, and keeps it for last_fault(). Returns false. */
__attribute__((format(printf, 1, 2))) bool fault(const char *format, ...);
const char *last_fault(void);

uint64_t setting(const char *variable, uint64_t otherwise);

/* The simulator's own memory is mapped, so that tests which fail malloc fail only the product's. */
__attribute__((returns_nonnull)) void *map_zeroed(size_t bytes);
void unmap(void *memory);
__attribute__((returns_nonnull)) void *remap(void *memory, size_t bytes);

static inline uint64_t larger(uint64_t a, uint64_t b)
{
    return a > b ? a : b;
}

/* Then nothing is left to chance: lanes run for as long as they can, and see every write. */
extern bool is_calm;
extern uint64_t random_state;

static inline uint32_t random_below(uint32_t bound)
{
    random_state = random_state * UINT64_C(6364136223846793005) + UINT64_C(1442695040888963407);
    return (uint32_t)((random_state >> 32) * bound >> 32);
}

#endif
