/* Recognising a trace's separator, header and column, from its first lines. */
#ifndef WS_CACHE_TRACE_LAYOUT_H
#define WS_CACHE_TRACE_LAYOUT_H

#include "tools/common/line_reader.h"

typedef enum first_row { RECOGNISE, IS_HEADER, IS_DATA } first_row;

/* Zeros ask for each to be recognised. */
typedef struct trace_options {
    const char *column; /* a name, or a number from 1 */
    char separator;
    first_row first_row;
} trace_options;

typedef struct trace_layout {
    bool has_numbers; /* one decimal key a line, and nothing below applies */
    char separator;
    size_t column, field_count;
    char *header; /* its line, which the caller frees, or NULL */
} trace_layout;

/* Reads up to the first request. Dies on a fault. */
trace_layout read_trace_layout(line_reader *lines, trace_options options);

/* A comment, or the `*` that marks a place in a LIRS trace. `#tag` may be a key. */
bool is_remark(const char *line);

#endif
