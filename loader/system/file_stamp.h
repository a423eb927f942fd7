/* Telling that a file or folder has not changed, without reading it again. */
#ifndef WS_LOADER_SYSTEM_FILE_STAMP_H
#define WS_LOADER_SYSTEM_FILE_STAMP_H

#include <stdbool.h>
#include <stdint.h>

typedef struct file_stamp {
    uint64_t device, inode, bytes, changed; /* all 0 if there is no such file */
    /* False if it changed so lately that the next change might get the same time. */
    bool is_settled;
} file_stamp;

/* Take it before reading the file. */
file_stamp stamp_file(const char *path);
bool is_unchanged(const char *path, const file_stamp *since);

#endif
