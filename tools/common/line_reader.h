/* Lines of text from a file or standard input ("-"): plain or compressed, UTF-8 or UTF-16, with any
 * line ends. A fault ends the program, with the file's name and line. */
#ifndef WS_COMMON_LINE_READER_H
#define WS_COMMON_LINE_READER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { LONGEST_WHOLE_LINE = 1 << 20, MOST_PEEKED_LINES = 32 };

typedef struct line_reader line_reader;

/* A line of any length comes in pieces, so that memory stays bounded. */
typedef struct line_piece {
    const char *text; /* good until the next read */
    size_t length;
    bool starts_line, ends_line;
} line_piece;

line_reader *line_reader_open(const char *path);
void line_reader_close(line_reader *reader);

/* The next bytes of a file that the caller reads itself. */
typedef struct line_feed {
    const char *bytes;
    size_t count;
    bool has_more_after;
    const char *fault; /* why there is no more; or NULL */
} line_feed;

/* Such a reader gives only pieces. Feed it, and read it until read_piece() is false, which is the
 * end unless it awaits more. It tells the encoding from its first bytes. */
line_reader *line_reader_to_feed(const char *name);
void feed_lines(line_reader *reader, line_feed bytes);
bool awaits_more(const line_reader *reader);

/* In place of a feed, for whole lines of UTF-8 that the caller has dealt with. */
bool can_pass_over_lines(const line_reader *reader);
void pass_over_lines(line_reader *reader, uint64_t lines);

/* At the end. An empty file is more often a failed export than a result. */
void warn_if_empty(const line_reader *reader);

/* False at the end. */
bool read_piece(line_reader *reader, line_piece *piece);

/* Dies if the pieces of this line so far are more than LONGEST_WHOLE_LINE. */
void limit_line(const line_reader *reader);

/* The next line that is not blank, which the caller may change. NULL at the end. */
char *read_line(line_reader *reader);

/* What read_line() will give, `ahead` calls after its next. That is below MOST_PEEKED_LINES. The
 * last line that was read is spoilt. */
const char *peek_line(line_reader *reader, size_t ahead);

/* In place: without its comment, from any of `comment_marks`, and its outer blanks. */
char *content_of(char *line, const char *comment_marks);

/* That of the next line that has any. */
char *read_content_line(line_reader *reader, const char *comment_marks);

const char *file_name(const line_reader *reader);

/* Of the file as stored, compressed or not. */
uint64_t bytes_consumed(const line_reader *reader);

__attribute__((noreturn, format(printf, 2, 3))) void die_at_line(const line_reader *reader,
                                                                 const char *format, ...);

#endif
