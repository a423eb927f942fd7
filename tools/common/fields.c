#include "tools/common/fields.h"

#include <string.h>

static bool is_blank(char c)
{
    return c == ' ' || c == '\t';
}

static bool ends_field(const field_cursor *cursor, char c)
{
    return c == '\0' || c == cursor->separator || (cursor->separator == BLANKS && is_blank(c));
}

/* Gives where its text ends, and leaves the cursor at what ends the field. */
static char *unquote(field_cursor *cursor, char *field)
{
    char *from = field + 1, *to = field;
    for (; *from && (*from != '"' || from[1] == '"'); from++) {
        from += *from == '"';
        *to++ = *from;
    }
    bool is_closed = *from == '"';
    for (from += is_closed; is_blank(*from) && !ends_field(cursor, *from);)
        from++;
    cursor->has_bad_quotes |= !is_closed || !ends_field(cursor, *from);
    cursor->rest = from;
    return to;
}

char *next_field(field_cursor *cursor)
{
    char *field = cursor->rest, *end;
    while (field && is_blank(*field) && (cursor->separator != '\t' || *field != '\t'))
        field++;
    if (!field || (!*field && cursor->separator == BLANKS))
        return NULL;
    if (*field == '"' && cursor->separator != NO_SEPARATOR) {
        end = unquote(cursor, field);
    } else {
        for (cursor->rest = field; !ends_field(cursor, *cursor->rest);)
            cursor->rest++;
        for (end = cursor->rest; end > field && is_blank(end[-1]);)
            end--;
    }
    cursor->rest = *cursor->rest ? cursor->rest + 1 : NULL;
    *end = '\0';
    return field;
}
