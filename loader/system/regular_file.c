#include "loader/system/regular_file.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "loader/error.h"

ws_status open_regular_file(const char *path, ws_status status, int *fd, uint64_t *bytes)
{
    struct stat about;
    *fd = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    if (*fd < 0)
        return fail(status, "%s: %s", path, strerror(errno));
    if (fstat(*fd, &about) != 0 || !S_ISREG(about.st_mode)) {
        close(*fd);
        return fail(status, "%s: not a regular file", path);
    }
    *bytes = (uint64_t)about.st_size;
    return WS_OK;
}

ws_status read_file_at(int fd, const char *path, const char *kind, uint64_t *offset, void *data,
                       size_t bytes)
{
    for (size_t done = 0; done < bytes;) {
        ssize_t got = pread(fd, (char *)data + done, bytes - done, (off_t)(*offset + done));
        if (got == 0)
            return fail(WS_ERR_FORMAT, "%s: the %s is cut off", path, kind);
        if (got < 0 && errno != EINTR)
            return fail(WS_ERR_IO, "%s: %s", path, strerror(errno));
        done += got > 0 ? (size_t)got : 0;
    }
    *offset += bytes;
    return WS_OK;
}
