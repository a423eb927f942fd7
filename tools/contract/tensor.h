/* A sparse tensor, from a FROSTT or Matrix Market file. */
#ifndef WS_CONTRACT_TENSOR_H
#define WS_CONTRACT_TENSOR_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { MOST_MODES = 32 };
#define MOST_NONZEROS (UINT32_MAX / 2)
#define UNKNOWN UINT64_MAX

typedef struct tensor {
    unsigned order;
    size_t nonzeros;
    uint64_t *indices; /* `order` for each nonzero, counting from 0 */
    double *values;
    uint64_t sizes[MOST_MODES]; /* as declared, or UNKNOWN */
    unsigned base;              /* that the file counts from */
    bool is_base_guessed;
} tensor;

typedef struct mode_list {
    unsigned count;
    unsigned modes[MOST_MODES];
} mode_list;

/* With an UNKNOWN base, the file counts from 0 if any index in it is 0, and else from 1. Matrix
 * Market always counts from 1. Dies on a fault. */
tensor tensor_read(const char *path, uint64_t base);
void tensor_free(tensor *t);

static inline uint64_t index_of(const tensor *t, size_t nonzero, unsigned mode)
{
    return t->indices[nonzero * t->order + mode];
}

#endif
