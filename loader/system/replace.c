#include "loader/system/replace.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* Gives the new file a name in the folder: links it if it is open, and else creates it. */
static bool take_temporary_name(replacement *file)
{
    char own_link[64];
    snprintf(own_link, sizeof own_link, "/proc/self/fd/%d", file->fd);
    for (unsigned attempt = 0;; attempt++) {
        snprintf(file->temporary, sizeof file->temporary, ".warpspeed-%ld-%u.tmp", (long)getpid(),
                 attempt);
        if (file->fd >= 0
                ? linkat(AT_FDCWD, own_link, file->folder, file->temporary, AT_SYMLINK_FOLLOW) == 0
                : (file->fd = openat(file->folder, file->temporary,
                                     O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666)) >= 0)
            return true;
        file->temporary[0] = '\0';
        if (errno != EEXIST)
            return false;
    }
}

/* Follows the links in a path's last part. Unlike realpath(), it needs no file at their end. */
static bool follow_links(char target[static PATH_MAX], const char *path)
{
    enum { MOST_LINKS = 40 }; /* as Linux allows */
    char link[PATH_MAX];
    size_t folder_length = 0;
    for (int links = 0; links <= MOST_LINKS; links++, path = link) {
        if (folder_length + strlen(path) >= PATH_MAX) {
            errno = ENAMETOOLONG;
            return false;
        }
        memcpy(target + folder_length, path, strlen(path) + 1);
        ssize_t length = readlink(target, link, sizeof link - 1);
        if (length < 0)
            return errno == EINVAL || errno == ENOENT; /* it is no link, or is not there yet */
        link[length] = '\0';
        const char *slash = strrchr(target, '/');
        folder_length = slash && link[0] != '/' ? (size_t)(slash + 1 - target) : 0;
    }
    errno = ELOOP;
    return false;
}

static bool open_folder(replacement *file, const char *path)
{
    if (!follow_links(file->target, path))
        return false;
    char *slash = strrchr(file->target, '/');
    file->name = slash ? slash + 1 : file->target;
    if (slash)
        *slash = '\0';
    file->folder = open(!slash                  ? "."
                        : slash == file->target ? "/"
                                                : file->target,
                        O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    return file->folder >= 0;
}

bool replacement_begin(replacement *file, const char *path)
{
    struct stat old;
    bool exists = stat(path, &old) == 0;
    *file = (replacement){.folder = -1, .fd = -1};
    if (!exists && errno != ENOENT) /* such as a link that the kernel would refuse to follow */
        return false;
    if (exists && !S_ISREG(old.st_mode)) {
        errno = ENOTSUP;
        return false;
    }
    if (!open_folder(file, path))
        return false;
    /* With no name until it is whole, a kill leaves nothing behind. Not every file system can. */
    if (access("/proc/self/fd", F_OK) == 0)
        file->fd = openat(file->folder, ".", O_WRONLY | O_TMPFILE | O_CLOEXEC, 0666);
    if ((file->fd < 0 && !take_temporary_name(file)) ||
        (exists && fchmod(file->fd, old.st_mode & 0777) != 0)) {
        replacement_close(file);
        return false;
    }
    return true;
}

bool replacement_write_at(replacement *file, uint64_t offset, const void *data, size_t bytes)
{
    for (size_t done = 0; done < bytes;) {
        ssize_t wrote =
            pwrite(file->fd, (const char *)data + done, bytes - done, (off_t)(offset + done));
        if (wrote < 0 && errno != EINTR)
            return false;
        done += wrote > 0 ? (size_t)wrote : 0;
    }
    return true;
}

bool replacement_append(replacement *file, const void *data, size_t bytes)
{
    file->length += bytes;
    return replacement_write_at(file, file->length - bytes, data, bytes);
}

bool replacement_sync(replacement *file)
{
    return fsync(file->fd) == 0;
}

bool replacement_commit(replacement *file)
{
    if ((!file->temporary[0] && !take_temporary_name(file)) ||
        renameat(file->folder, file->temporary, file->folder, file->name) != 0)
        return false;
    file->temporary[0] = '\0';
    return fsync(file->folder) == 0 || errno == EINVAL;
}

void replacement_close(replacement *file)
{
    int cause = errno;
    if (file->temporary[0])
        unlinkat(file->folder, file->temporary, 0);
    file->temporary[0] = '\0';
    if (file->fd >= 0)
        close(file->fd);
    if (file->folder >= 0)
        close(file->folder);
    file->fd = file->folder = -1;
    errno = cause;
}

bool replacements_collide(const replacement *a, const replacement *b)
{
    struct stat folder_a, folder_b;
    return strcmp(a->name, b->name) == 0 && fstat(a->folder, &folder_a) == 0 &&
           fstat(b->folder, &folder_b) == 0 && folder_a.st_dev == folder_b.st_dev &&
           folder_a.st_ino == folder_b.st_ino;
}
