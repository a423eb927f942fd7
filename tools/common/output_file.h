/* A command's output, which appears whole and durably, or not at all. */
#ifndef WS_COMMON_OUTPUT_FILE_H
#define WS_COMMON_OUTPUT_FILE_H

#include <stddef.h>
#include <stdio.h>

/* Open it before the work, so that a bad path fails early. NULL gives NULL; "-" is standard output.
 * A name that ends in .gz gets gzip. It refuses to replace one of the inputs, or any sequences. */
FILE *output_open(const char *path, char *const *inputs, size_t input_count);

/* Puts every open output in place, once all are known to be whole. */
void outputs_commit(void);

#endif
