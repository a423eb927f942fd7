/* libFuzzer's entry to the reader of saved dictionaries. The first byte says whether to put the
 * sections' checksums right, so that changes get past them. The rest is the file. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>
#include <warpspeed/warpspeed.h>
#include <zlib.h>

enum { PREAMBLE = 16, WORD = 8, LONGEST_FILE = 1 << 13 };

static const ws_config config = {sizeof config, .backend = WS_BACKEND_CPU, .threads = 1, .seed = 1};

static void seal(unsigned char *file, size_t size)
{
    uint64_t checksum = 0, bytes;
    for (size_t at = PREAMBLE; at + 2 * (size_t)WORD <= size; at += WORD) {
        memcpy(&bytes, file + at, WORD);
        size_t covered = WORD + (bytes + WORD - 1) / WORD * WORD;
        if (bytes > size || covered + WORD > size - at)
            return;
        checksum = crc32(checksum, file + at, (uInt)covered);
        memcpy(file + (at += covered), &checksum, WORD);
    }
}

/* Whatever is accepted must find each of its keys in its own row, and still do so after they have
 * been erased and have gone in again. */
static bool is_sound(ws_dictionary *d)
{
    static uint64_t rows[LONGEST_FILE];
    ws_key_copy *all = ws_dictionary_keys(d, 0, NULL);
    uint64_t size = ws_dictionary_size(d);
    bool is_right = all && all->keys.columns->length == size &&
                    ws_dictionary_erase(d, &all->keys, rows, NULL) == WS_OK &&
                    memcmp(rows, all->rows, size * sizeof *rows) == 0 &&
                    ws_dictionary_size(d) == 0 &&
                    ws_dictionary_insert(d, &all->keys, rows, NULL) == WS_OK &&
                    memcmp(rows, all->rows, size * sizeof *rows) == 0;
    ws_key_copy_free(all);
    ws_dictionary_close(d);
    return is_right;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static unsigned char file[LONGEST_FILE];
    static ws_table *keeps_plugin_loaded;
    if (!keeps_plugin_loaded && !(keeps_plugin_loaded = ws_open("double", &config)))
        abort();
    if (size == 0 || size > sizeof file)
        return 0;
    memcpy(file, data + 1, --size);
    if (data[0] & 1)
        seal(file, size);
    char path[32];
    int fd = memfd_create("dictionary", 0);
    snprintf(path, sizeof path, "/proc/self/fd/%d", fd);
    if (write(fd, file, size) != (ssize_t)size)
        abort();
    ws_dictionary *d = ws_dictionary_load(path, "double", &config);
    if (d ? !is_sound(d) : ws_last_status() != WS_ERR_FORMAT)
        abort();
    close(fd);
    return 0;
}
