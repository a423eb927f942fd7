#include "tools/cache/trace_layout.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "tools/common/cli.h"
#include "tools/common/fields.h"

#define NOWHERE SIZE_MAX
#define PUNCTUATION ",;|"

/* The first lines, split at one separator. */
typedef struct sample {
    size_t count, usual_width;
    struct sampled_row {
        char *text, **fields;
        size_t width;  /* 0 if it is all empty */
        size_t filled; /* without its last fields that are empty */
        bool is_remark, has_hash_first;
    } rows[MOST_PEEKED_LINES];
} sample;

typedef struct sampled_row sampled_row;

static const char *past_blanks(const char *text)
{
    return text + strspn(text, " \t");
}

bool is_remark(const char *line)
{
    line = past_blanks(line);
    return *line == '#' ? strchr(" \t", line[1]) != NULL : *line == '*' && !*past_blanks(line + 1);
}

static sampled_row split_line(const char *line, char separator)
{
    sampled_row row = {.is_remark = is_remark(line), .has_hash_first = *past_blanks(line) == '#'};
    row.text = copy_text(row.has_hash_first ? past_blanks(past_blanks(line) + 1) : line);
    field_cursor cursor = {row.text, separator, false};
    size_t room = 8, count = 0, filled = 0;
    row.fields = allocate(room, sizeof *row.fields);
    for (char *field; (field = next_field(&cursor)); filled = *field ? count : filled) {
        if (count == room)
            row.fields = reallocate(row.fields, room *= 2, sizeof *row.fields);
        row.fields[count++] = field;
    }
    row.width = separator == '\t' || filled == 0 ? filled : count; /* last tabs are often strays */
    row.width = cursor.has_bad_quotes ? 1 : row.width;
    row.filled = filled;
    return row;
}

static bool is_request(const sampled_row *row)
{
    return !row->is_remark && row->width > 0;
}

static size_t rows_of_width(const sample *s, size_t width)
{
    size_t count = 0;
    for (size_t i = 0; i < s->count; i++)
        count += is_request(&s->rows[i]) && (width == NOWHERE || s->rows[i].width == width);
    return count;
}

static sample take_sample(line_reader *lines, char separator)
{
    sample s = {0};
    for (const char *line; s.count < MOST_PEEKED_LINES && (line = peek_line(lines, s.count));)
        s.rows[s.count++] = split_line(line, separator);
    for (size_t i = 0; i < s.count; i++)
        if (is_request(&s.rows[i]) &&
            rows_of_width(&s, s.rows[i].width) >= rows_of_width(&s, s.usual_width))
            s.usual_width = s.rows[i].width;
    return s;
}

static void free_sample(sample *s)
{
    for (size_t i = 0; i < s->count; i++) {
        free(s->rows[i].text);
        free(s->rows[i].fields);
    }
}

/* The first row with a field of that name, which is in `*column`. Exact case comes first. */
static size_t find_name(const sample *s, const char *name, size_t *column)
{
    for (size_t i = 0; i < s->count; i++) {
        const sampled_row *row = &s->rows[i];
        bool may_be_header = row->width == s->usual_width || s->usual_width == 0 ||
                             (row->width > s->usual_width && !row->has_hash_first);
        for (int is_exact = 1; may_be_header && is_exact >= 0; is_exact--)
            for (*column = 0; *column < row->width; ++*column)
                if ((is_exact ? strcmp : strcasecmp)(row->fields[*column], name) == 0)
                    return i;
    }
    return NOWHERE;
}

/* The one that gives the most rows the same several fields. A semicolon comes before a comma, which
 * may be a decimal one. */
static char recognise_separator(line_reader *lines, const char *name)
{
    char best = BLANKS;
    size_t best_score = 0, column;
    for (const char *candidate = "\t;,|"; *candidate; candidate++) {
        sample s = take_sample(lines, *candidate);
        size_t score = s.usual_width > 1 ? rows_of_width(&s, s.usual_width) : 0;
        if (2 * score >= rows_of_width(&s, NOWHERE) && score > best_score &&
            (!name || find_name(&s, name, &column) != NOWHERE)) {
            best = *candidate;
            best_score = score;
        }
        free_sample(&s);
    }
    return best;
}

/* The same but for the other reading's separator at their ends, as "1," is beside "1". */
static bool is_same_key(const char *ours, const char *theirs)
{
    size_t length = strlen(ours);
    theirs += strspn(theirs, PUNCTUATION);
    return strncmp(ours, theirs, length) == 0 &&
           !theirs[length + strspn(theirs + length, PUNCTUATION)];
}

/* Whether `rival` splits at least as many rows as `chosen` does, and finds other keys in them.
 * Lines between blanks or tabs may be ragged. */
static bool reads_other_keys(const sample *chosen, size_t column, const sample *rival,
                             size_t rivals_column, bool may_be_ragged)
{
    size_t score = 0;
    bool differs = false;
    for (size_t i = 0; i < rival->count; i++) {
        const sampled_row *ours = &chosen->rows[i], *theirs = &rival->rows[i];
        if (!is_request(theirs) || theirs->width < 2 || rivals_column >= theirs->width ||
            (!may_be_ragged && theirs->width != rival->usual_width))
            continue;
        score++;
        differs |= column >= ours->width ||
                   !is_same_key(ours->fields[column], theirs->fields[rivals_column]);
    }
    return differs && score >= rows_of_width(chosen, chosen->usual_width);
}

static const char *option_for(char separator)
{
    return separator == BLANKS ? "blanks"
           : separator == '\t' ? "tab"
           : separator == ','  ? ","
           : separator == ';'  ? "';'"
                               : "'|'";
}

/* A key may have punctuation of its own in every line, which then passes for the separator. No key
 * has a tab. */
static void warn_of_rival_separator(line_reader *lines, const sample *chosen, trace_layout layout,
                                    const char *name)
{
    static const char rivals[] = {'\t', ';', ',', '|', BLANKS};
    bool has_warned = layout.separator == '\t' || chosen->usual_width < 2;
    for (size_t i = 0; !has_warned && i < sizeof rivals; i++) {
        sample rival = take_sample(lines, rivals[i]);
        size_t column = layout.column;
        has_warned = (!name || find_name(&rival, name, &column) != NOWHERE) &&
                     reads_other_keys(chosen, layout.column, &rival, column,
                                      rivals[i] == BLANKS || rivals[i] == '\t');
        if (has_warned)
            warn_user("warning: %s is read with --separator %s, but --separator %s fits it too, "
                      "and gives other keys; give one of them",
                      file_name(lines), option_for(layout.separator), option_for(rivals[i]));
        free_sample(&rival);
    }
}

/* Bare hexadecimal counts only where it is too long to be a word such as "add". */
static bool is_number(const char *field, size_t least_hex_digits)
{
    char *end;
    (void)strtod(field, &end);
    size_t hex_digits = strspn(field, "0123456789abcdefABCDEF");
    return (end > field && (!*end || *end == ',') && strpbrk(field, "0123456789")) ||
           (hex_digits >= least_hex_digits && !field[hex_digits]);
}

static bool is_usual_name(const char *field)
{
    static const char *const names[] = {
        "key",   "id",  "obj", "obj_id", "object", "object_id", "url",  "address",  "addr",
        "block", "lba", "lbn", "offset", "page",   "item",      "time", "timestamp"};
    for (size_t i = 0; i < sizeof names / sizeof *names; i++)
        if (strcasecmp(field, names[i]) == 0)
            return true;
    return false;
}

static bool has_numbers_below(const sample *s, size_t row, size_t column)
{
    bool has_any = false;
    for (size_t i = row + 1; i < s->count; i++) {
        if (!is_request(&s->rows[i]) || column >= s->rows[i].width ||
            strcmp(s->rows[i].fields[column], s->rows[row].fields[column]) == 0)
            continue;
        if (!is_number(s->rows[i].fields[column], 1))
            return false;
        has_any |= strpbrk(s->rows[i].fields[column], "0123456789") != NULL;
    }
    return has_any;
}

/* It has no number, and either a usual name or a word above a column of numbers. */
static bool looks_like_header(line_reader *lines, const sample *s, size_t index)
{
    const sampled_row *row = &s->rows[index];
    bool has_name = false, tops_numbers = false;
    for (size_t column = 0; column < row->width; column++) {
        if (is_number(row->fields[column], 4))
            return false;
        has_name |= is_usual_name(row->fields[column]);
        tops_numbers |= has_numbers_below(s, index, column) && !is_number(row->fields[column], 1);
    }
    if (row->width == 1 && tops_numbers && !has_name)
        warn_user(
            "warning: %s: \"%.40s\" is taken for a header; if it is a key, give --first-row data",
            file_name(lines), row->fields[0]);
    return has_name || tops_numbers;
}

/* Titles may come before a header: they have another width, or a spreadsheet has padded them. */
static size_t find_header(line_reader *lines, const sample *s, first_row first)
{
    for (size_t i = 0; first != IS_DATA && i < s->count; i++) {
        const sampled_row *row = &s->rows[i];
        bool is_title = row->width < s->usual_width || (row->filled == 1 && s->usual_width > 1) ||
                        (row->width > s->usual_width && row->has_hash_first);
        if (is_request(row) && !is_title)
            return first == IS_HEADER || looks_like_header(lines, s, i) ? i : NOWHERE;
    }
    return NOWHERE;
}

/* But for the last comment, which may be the header. Gives the separator that Excel's `sep=` names.
 */
static char read_preamble(line_reader *lines)
{
    for (const char *next; (next = peek_line(lines, 1)) &&
                           *past_blanks(peek_line(lines, 0)) == '#' && is_remark(next);)
        read_line(lines);
    const char *first = peek_line(lines, 0);
    const char *said = first ? past_blanks(first) : "";
    if (strncmp(said, "sep=", 4) != 0 || !said[4] || *past_blanks(said + 5))
        return '\0';
    return past_blanks(read_line(lines))[4];
}

static bool starts_with_lone_number(line_reader *lines)
{
    const char *line;
    for (size_t i = 0; i < MOST_PEEKED_LINES && (line = peek_line(lines, i)); i++)
        if (*(line = past_blanks(line)) != '#' && !is_remark(line))
            return strchr("#", *past_blanks(line + strspn(line, "0123456789"))) != NULL;
    return true;
}

static size_t find_column(line_reader *lines, const sample *s, trace_options options,
                          size_t *column)
{
    uint64_t number = 1;
    if (options.column && !parse_whole(options.column, &number)) {
        size_t header = find_name(s, options.column, column);
        if (header == NOWHERE && s->count > 0)
            die_at_line(lines, "no header has a column \"%.60s\"; the file begins \"%.200s\"",
                        options.column, read_line(lines));
        return header;
    }
    if (!options.column && s->usual_width > 1)
        die_at_line(
            lines,
            "the trace has %zu columns, so give the key's with --column; it begins \"%.200s\"",
            s->usual_width, read_line(lines));
    *column = number - 1;
    return find_header(lines, s, options.first_row);
}

trace_layout read_trace_layout(line_reader *lines, trace_options options)
{
    char named = read_preamble(lines);
    trace_layout layout = {.separator = (char)(options.separator ? options.separator : named)};
    if (!options.column && !layout.separator && options.first_row != IS_HEADER &&
        starts_with_lone_number(lines))
        return (trace_layout){.has_numbers = true};
    uint64_t number;
    bool is_named = options.column && !parse_whole(options.column, &number);
    bool is_guessed = !layout.separator;
    if (is_guessed)
        layout.separator = recognise_separator(lines, is_named ? options.column : NULL);
    sample s = take_sample(lines, layout.separator);
    size_t header = find_column(lines, &s, options, &layout.column), skipped = header + 1;
    while (header == NOWHERE && skipped < s.count && s.rows[skipped].has_hash_first &&
           s.rows[skipped].width != s.usual_width)
        skipped++;
    if (is_guessed)
        warn_of_rival_separator(lines, &s, layout, is_named ? options.column : NULL);
    layout.field_count = s.usual_width;
    /* So that the rest of a key is never dropped, when a later one has a blank or a comma. */
    if (s.usual_width == 1 && layout.separator == BLANKS && !options.separator)
        layout.separator = NO_SEPARATOR;
    for (size_t i = 0; i < skipped; i++) {
        char *line = read_line(lines);
        layout.header = i == header ? copy_text(line) : NULL;
    }
    free_sample(&s);
    return layout;
}
