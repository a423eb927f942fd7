/* Writing a compressed file: gzip, bzip2, xz, lzma or zstd, as its name says. */
#ifndef WS_COMMON_ENCODERS_H
#define WS_COMMON_ENCODERS_H

#include <stdio.h>

/* The length of `path` without an ending that names one of those. */
size_t length_before_compression(const char *path);

/* A stream that compresses into `file` and closes it with itself, or `file` if the name asks for no
 * compression. A failure to write shows in the stream's error flag, or when it is closed. */
FILE *compress_as_named(const char *path, FILE *file);

#endif
