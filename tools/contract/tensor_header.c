#include "tools/contract/tensor_header.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "tools/common/cli.h"

#define BANNER "MatrixMarket"
/* As a spreadsheet or a web page leaves them. The last two bytes are a no-break space. */
#define BETWEEN_WORDS " \t,;\"\xc2\xa0"

/* Which of `choices` the banner's next word is. They end with NULL. */
static unsigned banner_word(line_reader *lines, char **rest, const char *expected,
                            const char *const *choices)
{
    const char *word = strtok_r(NULL, BETWEEN_WORDS, rest);
    if (!word)
        die_at_line(lines, "expected %s in Matrix Market's banner, which ends too soon", expected);
    for (unsigned i = 0; choices[i]; i++)
        if (strcasecmp(word, choices[i]) == 0)
            return i;
    if (strcasecmp(word, "complex") == 0 || strcasecmp(word, "hermitian") == 0)
        die_at_line(lines, "the matrix is complex, and only real ones can be contracted");
    die_at_line(lines, "expected %s in Matrix Market's banner, not \"%.40s\"", expected, word);
}

/* Sets the header's order, unless the banner is a tensor's, whose sizes show it. */
static void take_banner(line_reader *lines, char *banner, tensor_header *header)
{
    typedef const char *const words[];
    char *rest;
    strtok_r(banner, BETWEEN_WORDS, &rest);
    header->order = banner_word(lines, &rest, "matrix, vector or tensor",
                                (words){"tensor", "vector", "matrix", NULL});
    header->is_dense =
        banner_word(lines, &rest, "coordinate or array", (words){"coordinate", "array", NULL});
    header->is_pattern =
        0 == banner_word(lines, &rest, "real, integer or pattern",
                         (words){"pattern", "real", "double", "integer", "unsigned-integer", NULL});
    header->symmetry =
        (symmetry)banner_word(lines, &rest, "general, symmetric or skew-symmetric",
                              (words){"general", "symmetric", "skew-symmetric", NULL});
    if (header->is_pattern && (header->is_dense || header->symmetry == SKEW_SYMMETRIC))
        die_at_line(lines, "a pattern can be neither an array nor skew-symmetric");
    header->is_matrix_market = true;
}

/* Reads the comments before the first row, one of which may be a banner. */
static void read_comments(line_reader *lines, tensor_header *header)
{
    for (const char *next;
         (next = peek_line(lines, 0)) && strchr("#%", next[strspn(next, " \t")]);) {
        char *line = read_line(lines);
        line += strspn(line, " \t");
        size_t marks = strspn(line, "%");
        char *word = line + marks + (marks > 1 ? strspn(line + marks, " \t") : 0);
        if (!header->is_matrix_market && strncasecmp(word, BANNER, strlen(BANNER)) == 0)
            take_banner(lines, word, header);
    }
}

/* `extra` more fields follow them. */
static void read_sizes(tensor_row *row, tensor_header *header, unsigned extra)
{
    if (!read_row(row) || row->count != header->order + extra)
        die_at_line(row->lines, "expected the header's %u sizes%s", header->order,
                    extra ? ", and its number of entries" : "");
    for (unsigned mode = 0; mode < header->order; mode++)
        header->sizes[mode] = whole_field(row, mode, "a size");
}

static void read_matrix_market_sizes(tensor_row *row, tensor_header *header)
{
    unsigned extra = !header->is_dense, fields = peek_row(row->lines, 0);
    if (header->order == 0 && header->is_dense && fields > 1)
        warn_user("warning: %s: programs differ on the order of a tensor's array; its first index "
                  "is taken to run fastest, as a matrix's does",
                  file_name(row->lines));
    if (header->order == 0)
        header->order = fields > extra ? fields - extra : 1;
    if (header->order > MOST_MODES)
        die_at_line(row->lines, "more modes than the limit of %d", MOST_MODES);
    read_sizes(row, header, extra);
    uint64_t rows = header->sizes[0], columns = header->sizes[1];
    if (header->symmetry != GENERAL && header->order != 2)
        die_at_line(row->lines, "only a matrix can be symmetric, and this has %u modes",
                    header->order);
    if (header->symmetry != GENERAL && rows != columns)
        die_at_line(row->lines, "a symmetric matrix is square, not %" PRIu64 " by %" PRIu64, rows,
                    columns);
    if (!header->is_dense) {
        header->entries = whole_field(row, header->order, "the number of entries");
        return;
    }
    header->entries = 1;
    for (unsigned mode = 0; mode < header->order; mode++)
        if (__builtin_mul_overflow(header->entries, header->sizes[mode], &header->entries) ||
            header->entries > MOST_NONZEROS)
            die_at_line(row->lines, "more entries than the limit of 2^31 - 1");
    if (header->symmetry != GENERAL)
        header->entries = (header->entries - rows) / 2 + (header->symmetry == SYMMETRIC ? rows : 0);
}

/* Its first line, the order and the number of entries, looks like an entry of a vector. */
static bool has_mlir_header(line_reader *lines)
{
    unsigned second = peek_row(lines, 1), third = peek_row(lines, 2);
    const char *first = peek_line(lines, 0);
    return peek_row(lines, 0) == 2 && strtod(first + strspn(first, " \t\""), NULL) == second &&
           second > 0 && (third == second + 1 || (second != 2 && third == 0));
}

/* The order and then the sizes. MLIR puts the number of entries beside the order. The Tensor
 * Toolbox puts it after the sizes, and its type first. */
static void read_tns_header(tensor_row *row, tensor_header *header)
{
    read_row(row);
    bool is_toolbox = strcasecmp(row->fields[0], "sptensor") == 0;
    if (!is_toolbox &&
        (strcasestr(row->fields[0], "tensor") || strcasecmp(row->fields[0], "matrix") == 0))
        die_at_line(row->lines,
                    "of the Tensor Toolbox's types only sptensor is read, not \"%.40s\"",
                    row->fields[0]);
    if (is_toolbox && (!read_row(row) || row->count != 1))
        die_at_line(row->lines, "expected the sptensor's order");
    uint64_t order = whole_field(row, 0, "a header's order");
    if (order < 1 || order > MOST_MODES)
        die_at_line(row->lines, "the order must be from 1 to %d", MOST_MODES);
    header->order = (unsigned)order;
    if (row->count == 2)
        header->entries = whole_field(row, 1, "the number of entries");
    read_sizes(row, header, 0);
    if (is_toolbox && (!read_row(row) || row->count != 1))
        die_at_line(row->lines, "expected the sptensor's number of entries");
    if (is_toolbox)
        header->entries = whole_field(row, 0, "the number of entries");
}

tensor_header read_tensor_header(line_reader *lines)
{
    tensor_header header = {.entries = UNKNOWN};
    tensor_row row = {.lines = lines};
    memset(header.sizes, 0xff, sizeof header.sizes);
    read_comments(lines, &header);
    unsigned first = peek_row(lines, 0);
    if (header.is_matrix_market)
        read_matrix_market_sizes(&row, &header);
    else if (first == 0)
        die_at_line(lines, "the file has no nonzeros");
    else if (first == 1 || has_mlir_header(lines))
        read_tns_header(&row, &header);
    else
        header.order = first - 1;
    return header;
}
