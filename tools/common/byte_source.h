/* The bytes of a file or standard input ("-"), decompressed if its content says so. */
#ifndef WS_COMMON_BYTE_SOURCE_H
#define WS_COMMON_BYTE_SOURCE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>

enum { FAULT_BYTES = 160 };

typedef struct byte_source byte_source;

/* Not so a pipe. */
bool can_read_twice(const char *path);

/* Dies if the file cannot be opened. */
byte_source *byte_source_open(const char *path);
void byte_source_close(byte_source *source);

/* Gives fewer than `room` only at the end, or at a fault. */
size_t read_decoded(byte_source *source, void *to, size_t room);

typedef struct file_place {
    int fd;
    off_t offset;
} file_place;

/* These two stand in for read_decoded(), and leave the work to the caller. The first says where the
 * next bytes are, unless they must be read in turn. The second gives whole blocks, as stored, that
 * fit the room both so and decoded. It returns their length, which is 0 if there is none. */
bool pass_over_plain_bytes(byte_source *source, size_t count, file_place *place);
size_t take_bgzf_blocks(byte_source *source, unsigned char *to, size_t room);

/* Why it ended early, or NULL. */
const char *source_fault(const byte_source *source);

const char *source_name(const byte_source *source);

/* Of the file as stored, compressed or not. */
uint64_t stored_bytes_read(const byte_source *source);

#endif
