/* What can be read from the start of relocatable device code. */
#ifndef WS_LOADER_CUDA_IMAGE_H
#define WS_LOADER_CUDA_IMAGE_H

#include <string.h>
#include <warpspeed/plugin.h>

typedef enum image_kind { IMAGE_FATBIN, IMAGE_LTO_IR, IMAGE_PTX, IMAGE_UNKNOWN } image_kind;

static inline size_t length_of(ws_image image)
{
    return (size_t)(image.end - image.start);
}

static inline ws_image image_of(const void *start, size_t bytes)
{
    return (ws_image){start, bytes ? (const char *)start + bytes : start};
}

/* With its NUL. */
static inline ws_image image_of_text(const char *text)
{
    return image_of(text, strlen(text) + 1);
}

image_kind kind_of_image(ws_image image);

/* nvJitLink trusts the lengths in an image's header. */
ws_status check_image(ws_image image);

/* NULL if it has none, or that is compressed. */
const char *ptx_in_fatbin(ws_image fatbin);

/* The oldest CUDA that can have compiled it, as 12040, going by its PTX; 0 if it has none. */
int compiler_version_of(ws_image image);

#endif
