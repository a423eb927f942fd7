#include "loader/cuda/disk_cache.h"

#include <dirent.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "loader/system/crc32.h"
#include "loader/system/regular_file.h"
#include "loader/system/replace.h"

#define SUFFIX ".wslink"

enum { LAYOUT_VERSION = 2, MOST_BYTES = 256 << 20 };

/* An entry is its key, the code and the checksum of both. The code and each part of the key begin
 * with their length, and are padded to whole words with at least one NUL. */
typedef struct entry {
    uint64_t *words;
    size_t key_words, count;
    char folder[PATH_MAX], path[PATH_MAX + 32];
} entry;

static size_t words_for(size_t bytes)
{
    return 1 + bytes / sizeof(uint64_t) + 1;
}

/* Gives the word after it. */
static uint64_t *put_part(uint64_t *at, ws_image part)
{
    *at = length_of(part);
    if (*at)
        memcpy(at + 1, part.start, *at);
    return at + words_for(*at);
}

static bool name_folder(char folder[static PATH_MAX])
{
    const char *own = secure_getenv("WARPSPEED_CACHE_DIR"),
               *shared = secure_getenv("XDG_CACHE_HOME");
    const char *home = secure_getenv("HOME");
    int length = own                        ? snprintf(folder, PATH_MAX, "%s", own)
                 : shared && *shared == '/' ? snprintf(folder, PATH_MAX, "%s/warpspeed", shared)
                 : home && *home == '/' ? snprintf(folder, PATH_MAX, "%s/.cache/warpspeed", home)
                                        : 0;
    return length > 0 && length < PATH_MAX;
}

/* Fills in the key, with `spare_words` of zeros after it. */
static bool begin_entry(entry *e, cache_key key, size_t spare_words)
{
    e->key_words = 2;
    for (size_t i = 0; i < key.count; i++)
        e->key_words += words_for(length_of(key.parts[i]));
    e->count = e->key_words + spare_words;
    if (!name_folder(e->folder) || !(e->words = calloc(e->count, sizeof *e->words)))
        return false;
    uint64_t *at = e->words;
    *at++ = LAYOUT_VERSION;
    *at++ = key.count;
    for (size_t i = 0; i < key.count; i++)
        at = put_part(at, key.parts[i]);
    snprintf(e->path, sizeof e->path, "%s/%08x" SUFFIX, e->folder,
             crc32_of_words(0, e->words, e->key_words));
    return true;
}

/* It is code that we will run, so nobody else may have been able to write it. */
static uint64_t *read_own_file(const char *path, size_t *count)
{
    int fd;
    uint64_t bytes, *words = NULL;
    struct stat about;
    if (open_regular_file(path, WS_ERR_IO, &fd, &bytes) != WS_OK)
        return NULL;
    if (fstat(fd, &about) == 0 && about.st_uid == geteuid() &&
        !(about.st_mode & (S_IWGRP | S_IWOTH)) && bytes > 0 && bytes <= MOST_BYTES &&
        bytes % sizeof *words == 0)
        words = malloc(bytes);
    if (words && read(fd, words, bytes) != (ssize_t)bytes) {
        free(words);
        words = NULL;
    }
    futimens(fd, NULL); /* it was wanted, so it goes last */
    close(fd);
    *count = bytes / sizeof *words;
    return words;
}

bool disk_cache_find(cache_key key, made_code *found)
{
    entry wanted;
    size_t count = 0;
    if (!begin_entry(&wanted, key, 0))
        return false;
    uint64_t *words = read_own_file(wanted.path, &count);
    bool is_good = words && count > wanted.key_words &&
                   count == wanted.key_words + words_for(words[wanted.key_words]) + 1 &&
                   words[count - 1] == crc32_of_words(0, words, count - 1) &&
                   memcmp(words, wanted.words, wanted.key_words * sizeof *words) == 0;
    free(wanted.words);
    if (!is_good) {
        free(words);
        return false;
    }
    found->bytes = words[wanted.key_words];
    found->start = memmove(words, words + wanted.key_words + 1, found->bytes + 1);
    return true;
}

static void make_folders(char *path)
{
    for (char *slash = path; (slash = strchr(slash + 1, '/'));) {
        *slash = '\0';
        mkdir(path, 0700);
        *slash = '/';
    }
}

/* False once the folder is small enough, or nothing more can go. */
static bool drop_oldest(DIR *folder)
{
    char oldest[NAME_MAX + 1] = "";
    time_t oldest_use = 0;
    off_t total = 0;
    rewinddir(folder);
    for (const struct dirent *file; (file = readdir(folder));) {
        struct stat about;
        const char *suffix = strrchr(file->d_name, '.');
        if (!suffix || strcmp(suffix, SUFFIX) != 0 ||
            fstatat(dirfd(folder), file->d_name, &about, AT_SYMLINK_NOFOLLOW) != 0)
            continue;
        total += about.st_size;
        if (!oldest[0] || about.st_mtime < oldest_use) {
            oldest_use = about.st_mtime;
            snprintf(oldest, sizeof oldest, "%s", file->d_name);
        }
    }
    return total > MOST_BYTES && unlinkat(dirfd(folder), oldest, 0) == 0;
}

static void write_entry(entry *e)
{
    replacement file;
    make_folders(e->path);
    unlink(e->path); /* or a link that was put there would be followed */
    if (!replacement_begin(&file, e->path))
        return;
    if (fchmod(file.fd, 0600) == 0 &&
        replacement_append(&file, e->words, e->count * sizeof *e->words) && replacement_sync(&file))
        replacement_commit(&file);
    replacement_close(&file);
    DIR *folder = opendir(e->folder);
    if (!folder)
        return;
    while (drop_oldest(folder))
        continue;
    closedir(folder);
}

void disk_cache_store(cache_key key, made_code code)
{
    entry made;
    if (!begin_entry(&made, key, words_for(code.bytes) + 1))
        return;
    put_part(made.words + made.key_words, image_of(code.start, code.bytes));
    made.words[made.count - 1] = crc32_of_words(0, made.words, made.count - 1);
    write_entry(&made);
    free(made.words);
}
