#include "loader/registry/text_file.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "loader/error.h"
#include "loader/system/regular_file.h"

static char *put_utf8(char *out, uint32_t point)
{
    static const unsigned char lead[] = {0x00, 0xc0, 0xe0, 0xf0};
    int tail = (point >= 0x80) + (point >= 0x800) + (point >= 0x10000);
    *out++ = (char)(lead[tail] | point >> 6 * tail);
    while (tail-- > 0)
        *out++ = (char)(0x80 | (point >> 6 * tail & 0x3f));
    return out;
}

static size_t utf16_to_utf8(const unsigned char *in, size_t bytes, bool big_endian, char *text)
{
    char *out = text;
    uint32_t high_surrogate = 0;
    for (size_t i = 0; i + 1 < bytes; i += 2) {
        uint32_t unit = (uint32_t)in[i + !big_endian] << 8 | in[i + big_endian];
        if (high_surrogate && unit >> 10 == 0x37)
            out = put_utf8(out, 0x10000 + ((high_surrogate & 0x3ff) << 10 | (unit & 0x3ff)));
        else if (unit >> 10 != 0x36)
            out = put_utf8(out, unit);
        high_surrogate = unit >> 10 == 0x36 ? unit : 0;
    }
    return (size_t)(out - text);
}

static ws_status decode(const char *path, const unsigned char *raw, size_t bytes, char *text)
{
    bool big = bytes >= 2 && ((raw[0] == 0xfe && raw[1] == 0xff) || (!raw[0] && raw[1]));
    bool little = bytes >= 2 && ((raw[0] == 0xff && raw[1] == 0xfe) || (raw[0] && !raw[1]));
    if ((big || little) && bytes % 2)
        return fail(WS_ERR_PLUGIN, "%s: UTF-16 text that is cut off", path);
    if (big || little)
        bytes = utf16_to_utf8(raw, bytes, big, text);
    else
        memcpy(text, raw, bytes);
    text[bytes] = '\0';
    if (strlen(text) != bytes)
        return fail(WS_ERR_PLUGIN, "%s: not text; save it as UTF-8 or UTF-16", path);
    if (strncmp(text, "\xef\xbb\xbf", 3) == 0)
        memmove(text, text + 3, bytes - 2);
    return WS_OK;
}

static ws_status read_and_decode(const char *path, int fd, size_t bytes, char **text)
{
    unsigned char *raw = malloc(bytes + 1);
    *text = malloc(2 * bytes + 1);
    ws_status status = raw && *text ? WS_OK : fail_no_memory(path);
    if (status == WS_OK) {
        ssize_t got = read(fd, raw, bytes);
        status = got < 0 ? fail(WS_ERR_PLUGIN, "%s: %s", path, strerror(errno))
                         : decode(path, raw, (size_t)got, *text);
    }
    free(raw);
    if (status != WS_OK)
        free(*text);
    return status;
}

ws_status read_text_file(const char *path, size_t most_bytes, char **text)
{
    int fd;
    uint64_t bytes;
    ws_status status = open_regular_file(path, WS_ERR_PLUGIN, &fd, &bytes);
    if (status != WS_OK)
        return status;
    if (bytes > most_bytes)
        status =
            fail(WS_ERR_PLUGIN, "%s: larger than the limit of %zu KiB", path, most_bytes / 1024);
    else
        status = read_and_decode(path, fd, bytes, text);
    close(fd);
    return status;
}
