/* Replaces a file all at once and durably, or not at all. The new contents go to a temporary file
 * in the same folder, which is synced and then renamed over the old one.
 *
 * The commands compile this file too, so it depends on nothing else in the library. A function that
 * returns false leaves the cause in errno. */
#ifndef WS_LOADER_SYSTEM_REPLACE_H
#define WS_LOADER_SYSTEM_REPLACE_H

#include <limits.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef struct replacement {
    char target[PATH_MAX]; /* the path with its links followed, cut in two at its last slash */
    const char *name;      /* the second of those parts */
    char temporary[64];    /* the new file's name in the folder, or empty while it has none */
    int folder, fd;
    uint64_t length; /* that has been appended */
} replacement;

/* Opens the new file, with the old one's permissions. If `path` exists and is not a regular file,
 * errno is ENOTSUP. After a failure there is nothing to close. */
bool replacement_begin(replacement *file, const char *path);

/* Write with these two, or to `fd` in any other way. */
bool replacement_append(replacement *file, const void *data, size_t bytes);
bool replacement_write_at(replacement *file, uint64_t offset, const void *data, size_t bytes);

/* Makes the contents durable, which is where a full disk shows. A caller with several files syncs
 * them all, and only then commits each. */
bool replacement_sync(replacement *file);

/* Puts a synced file in the old one's place. */
bool replacement_commit(replacement *file);

/* Discards the new file unless it was committed. It keeps errno, and is safe in a signal handler.
 */
void replacement_close(replacement *file);

/* Whether the two would replace the same file, however its path was spelt. */
bool replacements_collide(const replacement *a, const replacement *b);

#endif
