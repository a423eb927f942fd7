/* Writing a contraction's result, in the format that the file's name asks for. */
#ifndef WS_CONTRACT_RESULT_FILE_H
#define WS_CONTRACT_RESULT_FILE_H

#include <stdio.h>

#include "tools/contract/contraction.h"

/* For output_open(). */
#define RESULT_FORMATS "tns txt csv tsv mtx mm ttx"

typedef struct result_file {
    FILE *file;
    const contraction *result;
    char separator;
    unsigned extra_modes; /* of size 1, which make a vector or a scalar a matrix */
} result_file;

/* Writes the header, if the format has one. */
result_file begin_result(FILE *file, const char *path, const contraction *result);

/* `key` is one of the result's sums. */
void write_entry(const result_file *out, uint64_t key, double value);

#endif
