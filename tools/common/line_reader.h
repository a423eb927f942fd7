/* Lines of text from a file or standard input ("-"): plain or gzip, UTF-8 or UTF-16, with any line
 * ends. A fault ends the program, with the file's name and line. */
#ifndef WS_COMMON_LINE_READER_H
#define WS_COMMON_LINE_READER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { LONGEST_WHOLE_LINE = 1 << 20 };

typedef struct line_reader line_reader;

/* A line of any length comes in pieces, so that memory stays bounded. */
typedef struct line_piece {
    const char *text; /* good until the next read */
    size_t length;
    bool starts_line, ends_line;
} line_piece;

line_reader *line_reader_open(const char *path);
/* Warns of an empty file, which is more often a failed export than a result. */
void line_reader_close(line_reader *reader);

/* False at the end. */
bool read_piece(line_reader *reader, line_piece *piece);

/* The next line that has more than blanks and a comment (from any of `comment_marks`), without
 * those; the caller may change it. NULL at the end. */
char *read_content_line(line_reader *reader, const char *comment_marks);

/* Of the file as stored, compressed or not. */
uint64_t bytes_consumed(const line_reader *reader);

__attribute__((noreturn, format(printf, 2, 3))) void die_at_line(const line_reader *reader,
                                                                 const char *format, ...);

#endif
