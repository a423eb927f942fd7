#include "tools/contract/tensor_fields.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "tools/common/cli.h"
#include "tools/common/fields.h"

#define COMMENT_MARKS "#%"
#define DIGITS "0123456789"

/* A comma separates only if one follows the first field. Elsewhere it is a decimal comma. */
static char separator_of(const char *line)
{
    const char *after_first = line + strcspn(line, " \t,");
    if (strchr(line, ';'))
        return ';';
    return after_first[strspn(after_first, " \t")] == ',' ? ',' : BLANKS;
}

/* Counts its fields, but for the empty ones that a spreadsheet puts last. */
static size_t split_row(char *line, tensor_row *row, bool *has_bad_quotes)
{
    line = content_of(line, COMMENT_MARKS);
    field_cursor cursor = {line, separator_of(line), false};
    size_t count = 0, seen = 0;
    for (char *field; (field = next_field(&cursor)); seen++) {
        if (seen <= MOST_MODES)
            row->fields[seen] = field;
        count = *field ? seen + 1 : count;
    }
    *has_bad_quotes = cursor.has_bad_quotes;
    return count;
}

bool read_row(tensor_row *row)
{
    row->count = 0;
    for (char *line; row->count == 0 && (line = read_line(row->lines));) {
        bool has_bad_quotes;
        size_t count = split_row(line, row, &has_bad_quotes);
        if (has_bad_quotes)
            die_at_line(row->lines, BAD_QUOTES);
        if (count > MOST_MODES + 1)
            die_at_line(row->lines, "more modes than the limit of %d", MOST_MODES);
        row->count = (unsigned)count;
    }
    return row->count > 0;
}

unsigned peek_row(line_reader *lines, unsigned ahead)
{
    const char *line;
    for (size_t i = 0; i < MOST_PEEKED_LINES && (line = peek_line(lines, i)); i++) {
        bool unwanted;
        char *copy = copy_text(line);
        size_t count = split_row(copy, &(tensor_row){0}, &unwanted);
        free(copy);
        if (count > 0 && ahead-- == 0)
            return (unsigned)count;
    }
    return 0;
}

uint64_t exact_whole(const char *text)
{
    enum { DIGITS_OF_ROUNDING = 6, MOST_EXPONENT = 400 };
    uint64_t number = 0, exponent = 0;
    text += *text == '+';
    size_t before = strspn(text, DIGITS);
    const char *fraction = text + before + (text[before] == '.');
    size_t digits = before + strspn(fraction, DIGITS);
    const char *rest = fraction + (digits - before);
    bool is_down = *rest && rest[1] == '-';
    if (digits == 0 || (*rest && (!strchr("eEdD", *rest) ||
                                  !parse_whole(rest + 1 + (is_down || rest[1] == '+'), &exponent) ||
                                  exponent > MOST_EXPONENT)))
        return UNKNOWN;
    size_t whole_digits = !is_down ? before + exponent : before > exponent ? before - exponent : 0;
    /* As 1.23457e+06, which is how %g and spreadsheets show a number whose last digits are gone. */
    if (whole_digits > digits && digits >= DIGITS_OF_ROUNDING)
        return UNKNOWN;
    for (size_t i = 0; i < digits || i < whole_digits; i++) {
        int digit = i < before ? text[i] - '0' : i < digits ? fraction[i - before] - '0' : 0;
        if (i >= whole_digits ? digit != 0
                              : __builtin_mul_overflow(number, 10, &number) ||
                                    __builtin_add_overflow(number, digit, &number))
            return UNKNOWN;
    }
    return number;
}

uint64_t whole_field(const tensor_row *row, unsigned field, const char *what)
{
    uint64_t number = exact_whole(row->fields[field]);
    if (number == UNKNOWN)
        die_at_line(row->lines,
                    "%s is a whole number below 2^64 - 1, with all its digits, not \"%.40s\"", what,
                    row->fields[field]);
    return number;
}

double value_field(const tensor_row *row, unsigned field)
{
    char *text = row->fields[field], *end;
    double value = strtod(text, &end);
    if (end > text && (*end == 'D' || *end == 'd')) { /* Fortran's exponent */
        *end = 'e';
        value = strtod(text, &end);
    }
    if (end == text || *end || !isfinite(value))
        die_at_line(row->lines, "a value is a finite number%s, not \"%.40s\"",
                    *end == ',' ? " with a decimal point and no commas" : "", text);
    return value;
}
