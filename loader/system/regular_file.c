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
