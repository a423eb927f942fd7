#include "tools/common/line_reader.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <zlib.h>

#include "tools/common/cli.h"
#include "tools/common/progress.h"

enum { BUFFER_BYTES = 1 << 16 };

typedef enum text_encoding { NOT_YET_KNOWN, UTF8, UTF16_LITTLE, UTF16_BIG } text_encoding;

struct line_reader {
    const char *name;
    gzFile file;
    text_encoding encoding;
    uint64_t line;
    bool is_mid_line, follows_cr;
    size_t at, end;
    char *whole;
    char buffer[BUFFER_BYTES];
};

void die_at_line(const line_reader *reader, const char *format, ...)
{
    char cause[512];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    die("%s:%" PRIu64 ": %s", reader->name, reader->line ? reader->line : 1, cause);
}

line_reader *line_reader_open(const char *path)
{
    bool is_stdin = strcmp(path, "-") == 0;
    int fd = is_stdin ? dup(STDIN_FILENO) : open(path, O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        die("%s: %s", path, strerror(errno));
    line_reader *reader = allocate(1, sizeof *reader);
    reader->name = is_stdin ? "standard input" : path;
    if (!(reader->file = gzdopen(fd, "rb")))
        die("%s: out of memory", reader->name);
    gzbuffer(reader->file, BUFFER_BYTES / 2);
    return reader;
}

void line_reader_close(line_reader *reader)
{
    if (reader->line == 0) {
        progress_end();
        fprintf(stderr, "%s: warning: %s is empty\n", program_invocation_short_name, reader->name);
    }
    gzclose(reader->file);
    free(reader->whole);
    free(reader);
}

uint64_t bytes_consumed(const line_reader *reader)
{
    z_off_t offset = gzoffset(reader->file);
    return offset > 0 ? (uint64_t)offset : 0;
}

static size_t read_bytes(line_reader *reader)
{
    int got = gzread(reader->file, reader->buffer, BUFFER_BYTES), fault;
    gzerror(reader->file, &fault);
    if (fault == Z_ERRNO)
        die("%s: %s", reader->name, strerror(errno));
    if (got <= 0 && fault != Z_OK)
        die_at_line(reader, "the gzip data is %s", fault == Z_BUF_ERROR ? "cut off" : "corrupt");
    return got > 0 ? (size_t)got : 0;
}

static bool begins_with(const line_reader *reader, const char *bytes)
{
    return reader->end >= strlen(bytes) && memcmp(reader->buffer, bytes, strlen(bytes)) == 0;
}

static text_encoding guess_encoding(const line_reader *reader)
{
    if (begins_with(reader, "BZh") ||
        begins_with(reader, "\xfd"
                            "7zXZ") ||
        begins_with(reader, "\x28\xb5\x2f\xfd") || begins_with(reader, "PK\3\4"))
        die("%s: compressed, but not with gzip; unpack it, or pipe it in as -", reader->name);
    if (begins_with(reader, "\xff\xfe") ||
        (reader->end >= 2 && reader->buffer[0] && !reader->buffer[1]))
        return UTF16_LITTLE;
    if (begins_with(reader, "\xfe\xff") ||
        (reader->end >= 2 && !reader->buffer[0] && reader->buffer[1]))
        return UTF16_BIG;
    return UTF8;
}

/* Our formats are ASCII outside their comments, so any other character need only stay foreign. */
static void narrow_utf16(line_reader *reader)
{
    const unsigned char *bytes = (const unsigned char *)reader->buffer;
    size_t low = reader->encoding == UTF16_BIG, kept = 0;
    if (reader->end % 2)
        die_at_line(reader, "the UTF-16 text is cut off");
    for (size_t i = 0; i < reader->end; i += 2) {
        unsigned unit = (unsigned)bytes[i + 1 - low] << 8 | bytes[i + low];
        if (unit != 0xfeff)
            reader->buffer[kept++] = (char)(unit < 0x80 ? unit : '?');
    }
    reader->end = kept;
}

/* Makes every line end, be it LF, CRLF or CR, one LF. */
static void unify_line_ends(line_reader *reader)
{
    if (!reader->follows_cr && !memchr(reader->buffer, '\r', reader->end))
        return;
    size_t kept = 0;
    for (size_t i = 0; i < reader->end; i++) {
        char byte = reader->buffer[i];
        if (byte != '\n' || !reader->follows_cr)
            reader->buffer[kept++] = (char)(byte == '\r' ? '\n' : byte);
        reader->follows_cr = byte == '\r';
    }
    reader->end = kept;
}

static bool refill(line_reader *reader)
{
    do {
        reader->at = 0;
        if ((reader->end = read_bytes(reader)) == 0)
            return false;
        if (reader->encoding == NOT_YET_KNOWN)
            reader->encoding = guess_encoding(reader);
        if (reader->encoding != UTF8)
            narrow_utf16(reader);
        unify_line_ends(reader);
    } while (reader->end == 0);
    return true;
}

bool read_piece(line_reader *reader, line_piece *piece)
{
    bool has_more = reader->at < reader->end || refill(reader);
    if (!has_more && !reader->is_mid_line)
        return false;
    const char *text = reader->buffer + reader->at;
    const char *line_end = memchr(text, '\n', reader->end - reader->at);
    size_t length = line_end ? (size_t)(line_end - text) : reader->end - reader->at;
    *piece = (line_piece){text, length, !reader->is_mid_line, line_end || !has_more};
    reader->at += length + (line_end != NULL);
    reader->line += piece->starts_line;
    reader->is_mid_line = !piece->ends_line;
    if (memchr(text, '\0', length))
        die_at_line(reader, "a NUL byte: this is not a text file");
    /* On any line, since files with a byte-order mark get concatenated. */
    if (piece->starts_line && length >= 3 && memcmp(text, "\xef\xbb\xbf", 3) == 0) {
        piece->text += 3;
        piece->length -= 3;
    }
    return true;
}

static bool is_blank(char c)
{
    return c == ' ' || c == '\t';
}

char *read_content_line(line_reader *reader, const char *comment_marks)
{
    if (!reader->whole)
        reader->whole = allocate(LONGEST_WHOLE_LINE + BUFFER_BYTES + 1, 1);
    char *whole = reader->whole;
    size_t length = 0;
    bool in_comment = false;
    for (line_piece piece; read_piece(reader, &piece);) {
        if (!in_comment) {
            memcpy(whole + length, piece.text, piece.length);
            whole[length + piece.length] = '\0';
            size_t content = strcspn(whole + length, comment_marks);
            in_comment = content < piece.length;
            length += content;
        }
        if (length > LONGEST_WHOLE_LINE)
            die_at_line(reader, "the line is longer than the limit of 1 MiB");
        if (!piece.ends_line)
            continue;
        while (length > 0 && is_blank(whole[length - 1]))
            length--;
        whole[length] = '\0';
        if (length > 0)
            return whole + strspn(whole, " \t");
        in_comment = false;
    }
    return NULL;
}
