#include "loader/cuda/fatbin.h"

#include <string.h>

#include "loader/cuda/module.h"

#define FATBIN_MAGIC 0xba55ed50U

enum { KIND_PTX = 1 };

typedef struct fatbin_header {
    uint32_t magic;
    uint16_t version, header_bytes;
    uint64_t body_bytes;
} fatbin_header;

/* How each image in the body begins. */
typedef struct entry_header {
    uint16_t kind, version;
    uint32_t header_bytes;
    uint64_t body_bytes, unread;
    uint16_t minor, major;
    uint32_t architecture;
} entry_header;

static fatbin_header header_of(ws_image image)
{
    fatbin_header header = {0};
    if (length_of(image) >= sizeof header)
        memcpy(&header, image.start, sizeof header);
    return header;
}

ws_status check_fatbin(ws_image image)
{
    fatbin_header header = header_of(image);
    size_t bytes = length_of(image);
    if (header.magic != FATBIN_MAGIC)
        return fail(WS_ERR_INVALID,
                    "the kernel's image is not a fatbin; make it with nvcc -rdc=true -fatbin");
    if (header.header_bytes > bytes || header.body_bytes > bytes - header.header_bytes)
        return fail(WS_ERR_INVALID, "the kernel's fatbin is cut off");
    return WS_OK;
}

int fatbin_compiler_version(ws_image image)
{
    entry_header entry;
    size_t bytes = length_of(image);
    for (size_t at = header_of(image).header_bytes; at < bytes && bytes - at >= sizeof entry;
         at += entry.header_bytes + entry.body_bytes) {
        memcpy(&entry, image.start + at, sizeof entry);
        if (entry.header_bytes < sizeof entry || entry.body_bytes > bytes)
            break;
        if (entry.kind == KIND_PTX)
            return cuda_version_of_ptx(entry.major, entry.minor);
    }
    return 0;
}
