/* Reading a saved dictionary's sections. The first failure stays in `status`. */
#ifndef WS_LOADER_DICTIONARY_SECTIONS_H
#define WS_LOADER_DICTIONARY_SECTIONS_H

#include <warpspeed/warpspeed.h>

typedef struct section_reader {
    const char *path;
    int fd; /* -1 if it is not open */
    uint64_t offset, file_bytes;
    uint32_t checksum;
    ws_status status;
} section_reader;

typedef struct section {
    void *data; /* which the caller frees; NULL after a failure */
    uint64_t bytes;
} section;

/* Opens the file, and reads past its preamble. */
section_reader open_sections(const char *path);
void close_sections(section_reader *reader);

/* The next one, whose checksum is right, and whose length is from `least` to `most`. */
section read_section(section_reader *reader, uint64_t least, uint64_t most);

/* Fails with "the dictionary is corrupt: " and `cause`, unless it has failed already. */
void call_corrupt(section_reader *reader, const char *cause);

#endif
