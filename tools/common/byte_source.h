/* The bytes of a file or standard input ("-"), decompressed if its content says so. */
#ifndef WS_COMMON_BYTE_SOURCE_H
#define WS_COMMON_BYTE_SOURCE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef struct byte_source byte_source;

/* Not so a pipe. */
bool can_read_twice(const char *path);

/* Dies if the file cannot be opened. */
byte_source *byte_source_open(const char *path);
void byte_source_close(byte_source *source);

/* Gives fewer than `room` only at the end, or at a fault. */
size_t read_decoded(byte_source *source, void *to, size_t room);

/* Why it ended early, or NULL. */
const char *source_fault(const byte_source *source);

const char *source_name(const byte_source *source);

/* Of the file as stored, compressed or not. */
uint64_t stored_bytes_read(const byte_source *source);

#endif
