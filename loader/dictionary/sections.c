#include "loader/dictionary/sections.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "loader/dictionary/file_format.h"
#include "loader/error.h"
#include "loader/system/crc32.h"
#include "loader/system/regular_file.h"

static void read_next(section_reader *reader, void *data, size_t bytes)
{
    if (reader->status == WS_OK)
        reader->status =
            read_file_at(reader->fd, reader->path, "dictionary", &reader->offset, data, bytes);
}

section_reader open_sections(const char *path)
{
    section_reader reader = {.path = path, .fd = -1};
    dictionary_preamble preamble = {{0}, 0};
    int fd;
    if ((reader.status = open_regular_file(path, WS_ERR_IO, &fd, &reader.file_bytes)) != WS_OK)
        return reader;
    reader.fd = fd;
    size_t seen =
        reader.file_bytes < sizeof preamble.magic ? reader.file_bytes : sizeof preamble.magic;
    read_next(&reader, preamble.magic, seen);
    if (reader.status == WS_OK &&
        (seen == 0 || memcmp(preamble.magic, DICTIONARY_MAGIC, seen) != 0))
        reader.status = fail(WS_ERR_FORMAT, "%s: %s a WarpSpeed dictionary", path,
                             seen ? "not" : "empty, and so not");
    read_next(&reader, &preamble.version, sizeof preamble.version);
    if (reader.status == WS_OK && preamble.version > DICTIONARY_VERSION)
        reader.status = fail(WS_ERR_FORMAT,
                             "%s: the dictionary has format version %" PRIu64
                             ", newer than this library's %d; upgrade it",
                             path, preamble.version, DICTIONARY_VERSION);
    if (preamble.version == 0)
        call_corrupt(&reader, "its version is 0");
    return reader;
}

void close_sections(section_reader *reader)
{
    if (reader->fd >= 0)
        close(reader->fd);
}

void call_corrupt(section_reader *reader, const char *cause)
{
    if (reader->status == WS_OK)
        reader->status =
            fail(WS_ERR_FORMAT, "%s: the dictionary is corrupt: %s", reader->path, cause);
}

/* The file's length vouches for the section's, before anything is sized by it. */
section read_section(section_reader *reader, uint64_t least, uint64_t most)
{
    uint64_t bytes = 0;
    read_next(reader, &bytes, sizeof bytes);
    if (bytes < least || bytes > most)
        call_corrupt(reader, "a section has the wrong length");
    if (reader->status == WS_OK && bytes > reader->file_bytes - reader->offset)
        reader->status = fail(WS_ERR_FORMAT, "%s: the dictionary is cut off", reader->path);
    if (reader->status != WS_OK)
        return (section){NULL, 0};
    size_t count = (bytes + sizeof bytes - 1) / sizeof bytes;
    uint64_t *words = calloc(count + 1, sizeof *words);
    if (!words) {
        reader->status = fail_no_memory("a saved dictionary");
        return (section){NULL, 0};
    }
    read_next(reader, words, (count + 1) * sizeof *words);
    reader->checksum = crc32_of_words(crc32_of_words(reader->checksum, &bytes, 1), words, count);
    if (words[count] != reader->checksum)
        call_corrupt(reader, "a section fails its checksum");
    if (reader->status == WS_OK)
        return (section){words, bytes};
    free(words);
    return (section){NULL, 0};
}
