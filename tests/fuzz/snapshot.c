/* libFuzzer's entry to the snapshot reader. The first byte says whether to put the checksums of the
 * header and the metadata right, so that changes get past them. The rest is the file. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>
#include <warpspeed/warpspeed.h>
#include <zlib.h>

enum { HEADER = 24, METADATA = 32, LONGEST_FILE = 1 << 17 };

static void seal(unsigned char *file, size_t size)
{
    if (size < METADATA)
        return;
    uint32_t checksum = 0, length;
    memcpy(file + 12, &checksum, sizeof checksum);
    checksum = (uint32_t)crc32(0, file, HEADER);
    memcpy(file + 12, &checksum, sizeof checksum);
    memcpy(&length, file + HEADER, sizeof length);
    uint64_t word = length, padded = (word + 7) / 8 * 8;
    if (file[8] != 2 || padded > size - METADATA)
        return;
    checksum = (uint32_t)crc32(crc32(0, (void *)&word, sizeof word), file + METADATA, (uInt)padded);
    memcpy(file + HEADER + sizeof length, &checksum, sizeof checksum);
}

/* Whatever is accepted must be what the file holds, and whatever is refused must be called corrupt.
 */
static bool is_read_faithfully(const char *path, const unsigned char *file, size_t size)
{
    uint64_t pairs = 0, given = 0;
    ws_snapshot *snapshot = ws_snapshot_open(path, &pairs);
    if (!snapshot)
        return ws_last_status() == WS_ERR_FORMAT;
    const void *metadata = NULL;
    size_t bytes = 0;
    ws_status status = ws_snapshot_metadata(snapshot, &metadata, &bytes);
    bool is_right =
        bytes + 16 * pairs < size && (!bytes || !memcmp(metadata, file + METADATA, bytes));
    for (size_t count = 1; status == WS_OK && count > 0; given += count) {
        const uint64_t *keys, *values;
        status = ws_snapshot_read(snapshot, &keys, &values, &count);
    }
    ws_snapshot_close(snapshot);
    return is_right && (status == WS_OK ? given == pairs : status == WS_ERR_FORMAT);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static unsigned char file[LONGEST_FILE];
    if (size == 0 || size > sizeof file)
        return 0;
    memcpy(file, data + 1, --size);
    if (data[0] & 1)
        seal(file, size);
    char path[32];
    int fd = memfd_create("snapshot", 0);
    snprintf(path, sizeof path, "/proc/self/fd/%d", fd);
    if (write(fd, file, size) != (ssize_t)size || !is_read_faithfully(path, file, size))
        abort();
    close(fd);
    return 0;
}
