#include "tools/common/line_reader.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tools/common/byte_source.h"
#include "tools/common/cli.h"
#include "tools/common/file_kinds.h"

enum { BUFFER_BYTES = 1 << 16 };

#define BYTE_ORDER_MARK "\xef\xbb\xbf"

typedef enum text_encoding { NOT_YET_KNOWN, UTF8, UTF16_LITTLE, UTF16_BIG } text_encoding;

typedef struct whole_line {
    char *text;
    size_t room;
    uint64_t number;
} whole_line;

struct line_reader {
    const char *name;
    byte_source *bytes; /* or NULL, if it is fed */
    line_feed fed;
    text_encoding encoding;
    uint64_t line, line_bytes;
    uint64_t named_line; /* in errors; it is behind `line` after a peek */
    bool is_mid_line, follows_cr;
    /* The last read ended in half a unit of UTF-16, or in what may begin a byte-order mark. */
    char held[2];
    size_t held_count;
    size_t at, end;
    whole_line wholes[MOST_PEEKED_LINES]; /* a ring */
    size_t next_whole, peeked;
    char buffer[BUFFER_BYTES / 2 * 3]; /* UTF-16 may grow so much */
};

void die_at_line(const line_reader *reader, const char *format, ...)
{
    char cause[512];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    die("%s:%" PRIu64 ": %s", file_name(reader), reader->named_line ? reader->named_line : 1,
        cause);
}

line_reader *line_reader_open(const char *path)
{
    line_reader *reader = allocate(1, sizeof *reader);
    reader->bytes = byte_source_open(path);
    reader->name = source_name(reader->bytes);
    return reader;
}

line_reader *line_reader_to_feed(const char *name)
{
    line_reader *reader = allocate(1, sizeof *reader);
    reader->name = name;
    return reader;
}

void feed_lines(line_reader *reader, line_feed bytes)
{
    reader->fed = bytes;
}

bool awaits_more(const line_reader *reader)
{
    return reader->fed.has_more_after;
}

bool can_pass_over_lines(const line_reader *reader)
{
    return reader->encoding == UTF8 && !reader->is_mid_line && !reader->follows_cr;
}

void pass_over_lines(line_reader *reader, uint64_t lines)
{
    reader->line += lines;
}

void line_reader_close(line_reader *reader)
{
    if (reader->bytes)
        byte_source_close(reader->bytes);
    for (size_t i = 0; i < MOST_PEEKED_LINES; i++)
        free(reader->wholes[i].text);
    free(reader);
}

void warn_if_empty(const line_reader *reader)
{
    if (reader->line == 0)
        warn_user("warning: %s is empty", file_name(reader));
}

const char *file_name(const line_reader *reader)
{
    return reader->name;
}

uint64_t bytes_consumed(const line_reader *reader)
{
    return stored_bytes_read(reader->bytes);
}

static size_t take_fed(line_feed *fed, char *to, size_t room)
{
    size_t count = fed->count < room ? fed->count : room;
    memcpy(to, fed->bytes, count);
    fed->bytes += count;
    fed->count -= count;
    return count;
}

/* Puts any held bytes in the buffer and then new ones, and returns how many are new. */
static size_t read_bytes(line_reader *reader)
{
    size_t room = BUFFER_BYTES - reader->held_count;
    char *to = mempcpy(reader->buffer, reader->held, reader->held_count);
    size_t got =
        reader->bytes ? read_decoded(reader->bytes, to, room) : take_fed(&reader->fed, to, room);
    const char *fault = reader->bytes ? source_fault(reader->bytes) : reader->fed.fault;
    if (got == 0 && fault && reader->line == 0)
        die("%s: %s", file_name(reader), fault);
    if (got == 0 && fault)
        die_at_line(reader, "%s", fault);
    reader->at = 0;
    reader->end = got == 0 && awaits_more(reader) ? 0 : reader->held_count + got;
    reader->held_count = reader->end > 0 ? 0 : reader->held_count;
    return got;
}

static void hold_back_unfinished(line_reader *reader)
{
    const char *end = reader->buffer + reader->end;
    if (reader->encoding != UTF8)
        reader->held_count = reader->end % 2;
    else if (reader->end >= 2 && memcmp(end - 2, BYTE_ORDER_MARK, 2) == 0)
        reader->held_count = 2;
    else
        reader->held_count = end[-1] == BYTE_ORDER_MARK[0];
    reader->end -= reader->held_count;
    memcpy(reader->held, end - reader->held_count, reader->held_count);
}

/* Which no text has. So a binary file that happens to begin as UTF-16 does is not called that. */
static bool has_nul_of_utf16(byte_span bytes)
{
    for (size_t i = 0; i + 1 < bytes.left; i += 2)
        if (!bytes.at[i] && !bytes.at[i + 1])
            return true;
    return false;
}

static text_encoding guess_encoding(line_reader *reader)
{
    byte_span start = {(unsigned char *)reader->buffer, reader->end};
    const char *kind = foreign_kind(start);
    if (kind)
        die("%s is %s", file_name(reader), kind);
    if (has_nul_of_utf16(start))
        return UTF8;
    if (has_bytes_at(start, 0, "\xff\xfe") || (start.left >= 2 && start.at[0] && !start.at[1]))
        return UTF16_LITTLE;
    if (has_bytes_at(start, 0, "\xfe\xff") || (start.left >= 2 && !start.at[0] && start.at[1]))
        return UTF16_BIG;
    return UTF8;
}

/* Each half of a surrogate pair is encoded alone, which still keeps different texts different. */
static void convert_utf16(line_reader *reader)
{
    unsigned char *to = (unsigned char *)reader->buffer;
    const unsigned char *bytes = memmove(to + BUFFER_BYTES / 2, to, reader->end);
    size_t low = reader->encoding == UTF16_BIG;
    if (reader->end % 2)
        die_at_line(reader, "the UTF-16 text is cut off");
    for (size_t i = 0; i < reader->end; i += 2) {
        unsigned unit = (unsigned)bytes[i + 1 - low] << 8 | bytes[i + low];
        if (unit >= 0x800)
            *to++ = (unsigned char)(0xe0 | unit >> 12);
        if (unit >= 0x80)
            *to++ = (unsigned char)(unit >= 0x800 ? 0x80 | (unit >> 6 & 0x3f) : 0xc0 | unit >> 6);
        *to++ = (unsigned char)(unit >= 0x80 ? 0x80 | (unit & 0x3f) : unit);
    }
    reader->end = (size_t)((char *)to - reader->buffer);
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
        bool has_new_bytes = read_bytes(reader) > 0;
        if (reader->end == 0)
            return false;
        if (reader->encoding == NOT_YET_KNOWN)
            reader->encoding = guess_encoding(reader);
        if (has_new_bytes)
            hold_back_unfinished(reader);
        if (reader->encoding != UTF8)
            convert_utf16(reader);
        unify_line_ends(reader);
    } while (reader->end == 0);
    return true;
}

bool read_piece(line_reader *reader, line_piece *piece)
{
    reader->named_line = reader->line;
    bool has_more = reader->at < reader->end || refill(reader);
    if (!has_more && (!reader->is_mid_line || awaits_more(reader)))
        return false;
    const char *text = reader->buffer + reader->at;
    const char *line_end = memchr(text, '\n', reader->end - reader->at);
    size_t length = line_end ? (size_t)(line_end - text) : reader->end - reader->at;
    *piece = (line_piece){text, length, !reader->is_mid_line, line_end || !has_more};
    reader->at += length + (line_end != NULL);
    reader->named_line = reader->line += piece->starts_line;
    reader->line_bytes = (piece->starts_line ? 0 : reader->line_bytes) + length;
    reader->is_mid_line = !piece->ends_line;
    if (memchr(text, '\0', length))
        die_at_line(reader, "a NUL byte: this is not a text file");
    /* On any line, since files with a byte-order mark get concatenated. */
    if (piece->starts_line && length >= 3 && memcmp(text, BYTE_ORDER_MARK, 3) == 0) {
        piece->text += 3;
        piece->length -= 3;
    }
    return true;
}

void limit_line(const line_reader *reader)
{
    if (reader->line_bytes > LONGEST_WHOLE_LINE)
        die_at_line(reader, "the line is longer than the limit of 1 MiB");
}

static bool read_whole_line(line_reader *reader, whole_line *whole)
{
    size_t length = 0;
    for (line_piece piece; read_piece(reader, &piece);) {
        limit_line(reader);
        if (length + piece.length >= whole->room) {
            whole->room = 2 * (length + piece.length + 1);
            whole->text = reallocate(whole->text, whole->room, 1);
        }
        memcpy(whole->text + length, piece.text, piece.length);
        whole->text[length += piece.length] = '\0';
        whole->number = reader->line;
        if (piece.ends_line && whole->text[strspn(whole->text, " \t")])
            return true;
        length = piece.ends_line ? 0 : length;
    }
    return false;
}

static whole_line *whole_ahead(line_reader *reader, size_t ahead)
{
    return &reader->wholes[(reader->next_whole + ahead) % MOST_PEEKED_LINES];
}

const char *peek_line(line_reader *reader, size_t ahead)
{
    uint64_t named_line = reader->named_line;
    while (reader->peeked <= ahead && read_whole_line(reader, whole_ahead(reader, reader->peeked)))
        reader->peeked++;
    reader->named_line = named_line;
    return ahead < reader->peeked ? whole_ahead(reader, ahead)->text : NULL;
}

char *read_line(line_reader *reader)
{
    if (!peek_line(reader, 0))
        return NULL;
    whole_line *whole = whole_ahead(reader, 0);
    reader->named_line = whole->number;
    reader->next_whole += --reader->peeked > 0;
    return whole->text;
}

char *content_of(char *line, const char *comment_marks)
{
    size_t length = strcspn(line, comment_marks);
    while (length > 0 && (line[length - 1] == ' ' || line[length - 1] == '\t'))
        length--;
    line[length] = '\0';
    return line + strspn(line, " \t");
}

char *read_content_line(line_reader *reader, const char *comment_marks)
{
    for (char *line; (line = read_line(reader));)
        if (*(line = content_of(line, comment_marks)))
            return line;
    return NULL;
}
