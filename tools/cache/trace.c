#include "tools/cache/trace.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "tools/common/fields.h"
#include "tools/common/tables.h"

enum { TEXT_AT_ONCE = 1 << 22 };

trace trace_open(const char *path, trace_options options, const char *design)
{
    line_reader *lines = line_reader_open(path);
    trace_layout layout = read_trace_layout(lines, options);
    table_options numbering = {design, WS_CONFIG_INIT};
    ws_type type = layout.has_numbers ? WS_TYPE_U64 : WS_TYPE_STRING;
    return (trace){lines, layout, .items = open_for_numbering(&numbering, 1, type)};
}

void trace_close(trace *t)
{
    line_reader_close(t->lines);
    ws_dictionary_close(t->items);
    free(t->text);
    free(t->layout.header);
}

/* These two give false for a line that has no request. The second gives where its key ends. */
static bool take_number(trace *t, char *line, uint64_t *key)
{
    const char *mark = t->has_warned ? NULL : strchr(line, '#');
    if (mark && mark > line && isdigit((unsigned char)mark[-1]) && !strchr(" \t", mark[1])) {
        warn_user("warning: %s: in \"%.40s\" the # is taken to begin a comment; if it is part of "
                  "the key, give --column 1",
                  file_name(t->lines), line);
        t->has_warned = true;
    }
    line = content_of(line, "#");
    if (*line && !parse_whole(line, key))
        die_at_line(t->lines,
                    "a key is a whole number below 2^64, as the first was, not \"%.40s\"; "
                    "with --column 1 it may be any text",
                    line);
    return *line;
}

static bool take_field(trace *t, char *line, uint64_t *end)
{
    const trace_layout *layout = &t->layout;
    if (layout->header && layout->field_count > 1 && strcmp(line, layout->header) == 0)
        return false; /* of the next file, joined to this one */
    field_cursor cursor = {line, layout->separator, false};
    const char *text = NULL;
    size_t count = 0, filled = 0;
    for (const char *field; (field = next_field(&cursor)); filled = *field ? count : filled)
        text = count++ == layout->column ? field : text;
    if (cursor.has_bad_quotes)
        die_at_line(t->lines, BAD_QUOTES);
    if (filled == 0)
        return false;
    bool may_be_ragged = layout->separator == BLANKS || layout->separator == '\t';
    if (!text)
        die_at_line(t->lines, "there is no column %zu: the line has %zu", layout->column + 1,
                    count);
    if (!may_be_ragged && (filled > layout->field_count || count < layout->field_count))
        die_at_line(t->lines,
                    "the line has %zu fields, where others have %zu; quote a field that "
                    "has a '%c', or give another --separator",
                    count, layout->field_count, layout->separator);
    if (!*text)
        die_at_line(t->lines, "the key, in column %zu, is empty", layout->column + 1);
    size_t bytes = strlen(text);
    if (t->used + bytes > t->room)
        t->text = reallocate(t->text, t->room = 2 * (t->used + bytes), 1);
    memcpy(t->text + t->used, text, bytes);
    *end = t->used += bytes;
    return true;
}

size_t read_requests(trace *t, uint64_t *items, size_t most)
{
    size_t count = 0;
    uint64_t *words = allocate(most + 1, sizeof *words); /* 0, and then numbers or offsets */
    t->used = 0;
    for (char *line; count < most && t->used < TEXT_AT_ONCE && (line = read_line(t->lines));)
        if (!is_remark(line))
            count += (t->layout.has_numbers ? take_number : take_field)(t, line, words + 1 + count);
    ws_key_column numbers = {sizeof numbers, WS_KEY_NUMBERS, WS_TYPE_U64, .length = count,
                             .data = words + 1};
    ws_key_column strings = {sizeof strings,  WS_KEY_LARGE_STRINGS, .length = count,
                             .data = t->text, .offsets = words,     .data_bytes = t->used};
    ws_keys keys = {sizeof keys, 1, .columns = t->layout.has_numbers ? &numbers : &strings};
    must(ws_dictionary_insert(t->items, &keys, items, NULL));
    free(words);
    return count;
}
