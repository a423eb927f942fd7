/* A line's fields, as in CSV. */
#ifndef WS_COMMON_FIELDS_H
#define WS_COMMON_FIELDS_H

#include <stdbool.h>
#include <stddef.h>

/* As a separator: any run of spaces and tabs; and none, so that the line is one field as it is. */
enum { BLANKS = ' ', NO_SEPARATOR = '\n' };

#define BAD_QUOTES "a quoted field must end on its own line, just before a separator"

typedef struct field_cursor {
    char *rest;
    char separator;
    bool has_bad_quotes;
} field_cursor;

/* Cuts it out of the line, without its quotes and outer blanks. NULL at the end. */
char *next_field(field_cursor *cursor);

#endif
