/* A command's output, which appears whole and durably, or not at all. */
#ifndef WS_COMMON_OUTPUT_FILE_H
#define WS_COMMON_OUTPUT_FILE_H

#include <stddef.h>
#include <stdio.h>

/* Open it before the work, so that a bad path fails early. NULL gives NULL; "-" is standard output.
 * It is compressed if its name says so. `formats` are the endings that the caller honours, as for
 * is_named_as(); a name that promises another is warned of. It refuses to replace one of the
 * inputs, or any sequences. */
FILE *output_open(const char *path, const char *formats, char *const *inputs, size_t input_count);

/* Puts every open output in place, once all are known to be whole. */
void outputs_commit(void);

#endif
