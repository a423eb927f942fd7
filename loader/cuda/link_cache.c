#include "loader/cuda/link_cache.h"

#include <dirent.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "loader/cuda/fatbin.h"
#include "loader/system/crc32.h"
#include "loader/system/regular_file.h"
#include "loader/system/replace.h"

#define SUFFIX ".wslink"

enum { LAYOUT_VERSION = 1, MOST_BYTES = 256 << 20, HEAD_WORDS = 6 };

/* An entry is its key, the program and the checksum of both, each padded to whole words. */
typedef struct entry {
    uint64_t *words;
    size_t key_words, count;
    char folder[PATH_MAX], path[PATH_MAX + 32];
} entry;

static size_t words_for(size_t bytes)
{
    return bytes / sizeof(uint64_t) + 1;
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
static bool begin_entry(entry *e, const link_request *request, int linker_version,
                        size_t spare_words)
{
    size_t kernel = length_of(request->kernel), design = length_of(request->design);
    const uint64_t head[HEAD_WORDS] = {LAYOUT_VERSION,
                                       (uint64_t)linker_version,
                                       (uint64_t)request->architecture,
                                       request->as_ptx,
                                       kernel,
                                       design};
    e->key_words = HEAD_WORDS + words_for(kernel) + words_for(design);
    e->count = e->key_words + spare_words;
    if (!name_folder(e->folder) || !(e->words = calloc(e->count, sizeof *e->words)))
        return false;
    memcpy(e->words, head, sizeof head);
    memcpy(e->words + HEAD_WORDS, request->kernel.start, kernel);
    memcpy(e->words + HEAD_WORDS + words_for(kernel), request->design.start, design);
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

char *link_cache_find(const link_request *request, int linker_version)
{
    entry wanted;
    size_t count = 0;
    if (!begin_entry(&wanted, request, linker_version, 0))
        return NULL;
    uint64_t *found = read_own_file(wanted.path, &count);
    bool is_good = found && count >= wanted.key_words + 2 &&
                   found[count - 1] == crc32_of_words(0, found, count - 1) &&
                   memcmp(found, wanted.words, wanted.key_words * sizeof *found) == 0;
    free(wanted.words);
    if (is_good)
        return memmove(found, found + wanted.key_words, (count - wanted.key_words) * sizeof *found);
    free(found);
    return NULL;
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

void link_cache_store(const link_request *request, int linker_version, ws_image program)
{
    entry made;
    if (!begin_entry(&made, request, linker_version, words_for(length_of(program)) + 1))
        return;
    memcpy(made.words + made.key_words, program.start, length_of(program));
    made.words[made.count - 1] = crc32_of_words(0, made.words, made.count - 1);
    write_entry(&made);
    free(made.words);
}
