#include "loader/cuda/image.h"

#include <stdlib.h>

#include "loader/cuda/module.h"

#define FATBIN_MAGIC 0xba55ed50U
#define LTO_IR_MAGIC 0x7f4e43edU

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

/* Where the number after ".version" is, which comes first in PTX but for comments; or NULL. */
static const char *ptx_version_in(ws_image image)
{
    static const char directive[] = ".version";
    for (const char *at = image.start; at && (size_t)(image.end - at) > strlen(directive);) {
        size_t left = (size_t)(image.end - at);
        if (memcmp(at, "//", 2) == 0) {
            at = memchr(at, '\n', left);
        } else if (memcmp(at, "/*", 2) == 0) {
            at = memmem(at + 2, left - 2, "*/", 2);
            at = at ? at + 2 : NULL;
        } else if (*at && strchr(" \t\r\n", *at)) {
            at++;
        } else {
            return memcmp(at, directive, strlen(directive)) == 0 ? at + strlen(directive) : NULL;
        }
    }
    return NULL;
}

image_kind kind_of_image(ws_image image)
{
    uint32_t magic = header_of(image).magic;
    if (magic == FATBIN_MAGIC || magic == LTO_IR_MAGIC)
        return magic == FATBIN_MAGIC ? IMAGE_FATBIN : IMAGE_LTO_IR;
    return ptx_version_in(image) ? IMAGE_PTX : IMAGE_UNKNOWN;
}

ws_status check_image(ws_image image)
{
    fatbin_header header = header_of(image);
    size_t bytes = length_of(image);
    if (kind_of_image(image) == IMAGE_UNKNOWN)
        return fail(WS_ERR_INVALID,
                    "the kernel's image is not a fatbin, LTO-IR or PTX; make it with "
                    "nvcc -rdc=true -fatbin, or give its source to ws_compile()");
    if (header.magic == FATBIN_MAGIC &&
        (header.header_bytes > bytes || header.body_bytes > bytes - header.header_bytes))
        return fail(WS_ERR_INVALID, "the kernel's fatbin is cut off");
    return WS_OK;
}

/* Gives the body of the fatbin's first PTX, which may be compressed, or an empty image. */
static ws_image find_ptx(ws_image fatbin, entry_header *entry)
{
    size_t bytes = length_of(fatbin);
    for (size_t at = header_of(fatbin).header_bytes; at < bytes && bytes - at >= sizeof *entry;
         at += entry->header_bytes + entry->body_bytes) {
        memcpy(entry, fatbin.start + at, sizeof *entry);
        if (entry->header_bytes < sizeof *entry || entry->header_bytes > bytes - at ||
            entry->body_bytes > bytes - at - entry->header_bytes)
            break;
        if (entry->kind == KIND_PTX)
            return image_of(fatbin.start + at + entry->header_bytes, entry->body_bytes);
    }
    return image_of(NULL, 0);
}

const char *ptx_in_fatbin(ws_image fatbin)
{
    entry_header entry;
    ws_image body = find_ptx(fatbin, &entry);
    return length_of(body) > 0 && kind_of_image(body) == IMAGE_PTX && body.end[-1] == '\0'
               ? body.start
               : NULL;
}

int compiler_version_of(ws_image image)
{
    entry_header entry;
    if (kind_of_image(image) == IMAGE_FATBIN)
        return length_of(find_ptx(image, &entry)) > 0
                   ? cuda_version_of_ptx(entry.major, entry.minor)
                   : 0;
    const char *version = ptx_version_in(image);
    if (!version)
        return 0;
    char text[16] = "", *dot;
    size_t left = (size_t)(image.end - version);
    memcpy(text, version, left < sizeof text ? left : sizeof text - 1);
    long major = strtol(text, &dot, 10), minor = *dot == '.' ? strtol(dot + 1, NULL, 10) : -1;
    return major > 0 && major < 100 && minor >= 0 && minor < 100
               ? cuda_version_of_ptx((int)major, (int)minor)
               : 0;
}
