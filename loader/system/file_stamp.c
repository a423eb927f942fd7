#include "loader/system/file_stamp.h"

#include <sys/stat.h>
#include <time.h>

#define SECOND UINT64_C(1000000000)
/* Over a tick of the kernel's clock, and of the file systems that keep only even seconds. */
#define FINE_TICK (SECOND / 50)
#define COARSE_TICK (3 * SECOND)

static uint64_t nanoseconds(struct timespec time)
{
    return (uint64_t)time.tv_sec * SECOND + (uint64_t)time.tv_nsec;
}

static file_stamp look_at(const char *path)
{
    struct stat about;
    if (stat(path, &about) != 0)
        return (file_stamp){0};
    return (file_stamp){about.st_dev, about.st_ino, (uint64_t)about.st_size,
                        nanoseconds(about.st_ctim), false};
}

file_stamp stamp_file(const char *path)
{
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    file_stamp stamp = look_at(path);
    uint64_t tick = stamp.changed % SECOND ? FINE_TICK : COARSE_TICK;
    stamp.is_settled = stamp.changed + tick < nanoseconds(now);
    return stamp;
}

bool is_unchanged(const char *path, const file_stamp *since)
{
    if (!since->is_settled)
        return false;
    file_stamp now = look_at(path);
    return now.device == since->device && now.inode == since->inode && now.bytes == since->bytes &&
           now.changed == since->changed;
}
