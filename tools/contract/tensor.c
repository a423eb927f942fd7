#include "tools/contract/tensor.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "tools/common/cli.h"
#include "tools/common/file_names.h"
#include "tools/contract/tensor_header.h"

typedef struct tensor_file {
    tensor_row row;
    tensor_header header;
    uint64_t base, entries;
    uint64_t at[MOST_MODES]; /* the indices of the entry in hand */
    bool has_zero_index;
    bool reaches_size;     /* an index equals its mode's size, as only one from 1 can */
    bool has_triangles[2]; /* lower and upper */
    size_t room;
} tensor_file;

static void add_nonzero(tensor_file *file, tensor *t, const uint64_t *indices, double value)
{
    if (t->nonzeros == MOST_NONZEROS)
        die_at_line(file->row.lines, "more nonzeros than the limit of 2^31 - 1");
    if (!t->indices || t->nonzeros == file->room) {
        file->room += file->room / 2 + 1024;
        t->indices = reallocate(t->indices, file->room, t->order * sizeof *t->indices);
        t->values = reallocate(t->values, file->room, sizeof *t->values);
    }
    memcpy(t->indices + t->nonzeros * t->order, indices, t->order * sizeof *indices);
    t->values[t->nonzeros++] = value;
}

static void take_indices(tensor_file *file)
{
    const tensor_header *header = &file->header;
    for (unsigned mode = 0; mode < header->order; mode++) {
        uint64_t index = file->at[mode] = whole_field(&file->row, mode, "an index");
        if (index == 0 && file->base == 1)
            die_at_line(file->row.lines, "an index is 0, but %s from 1",
                        header->is_matrix_market ? "Matrix Market counts" : "--index-base counts");
        file->has_zero_index |= index == 0;
        file->reaches_size |= index == header->sizes[mode];
        if (index > header->sizes[mode] || (file->has_zero_index && file->reaches_size))
            die_at_line(file->row.lines,
                        "an index is past the size that the header gives its mode");
    }
}

/* The first index runs fastest. A symmetric array's columns start at the diagonal, and a
 * skew-symmetric one's below it. */
static void step_down_column(tensor_file *file)
{
    const tensor_header *header = &file->header;
    unsigned mode = 0;
    if (file->entries == 0) {
        for (; mode < header->order; mode++)
            file->at[mode] = 1;
    } else {
        for (; file->at[mode] == header->sizes[mode]; mode++)
            file->at[mode] = 1;
        file->at[mode]++;
    }
    if (mode > 0 && header->symmetry != GENERAL)
        file->at[0] = file->at[1] + (header->symmetry == SKEW_SYMMETRIC);
}

static void add_mirror_image(tensor_file *file, tensor *t, double value)
{
    uint64_t row = file->at[0], column = file->at[1];
    bool is_skew = file->header.symmetry == SKEW_SYMMETRIC;
    if (row == column && is_skew && value != 0)
        die_at_line(file->row.lines, "a skew-symmetric matrix has only zeros on its diagonal");
    if (row == column)
        return;
    file->has_triangles[row < column] = true;
    if (file->has_triangles[row > column])
        die_at_line(file->row.lines,
                    "a symmetric matrix lists one triangle, and this has entries of both");
    add_nonzero(file, t, (uint64_t[]){column, row}, is_skew ? -value : value);
}

static void take_entry(tensor_file *file, tensor *t)
{
    const tensor_header *header = &file->header;
    unsigned indices = header->is_dense ? 0 : header->order;
    if (file->row.count != indices + !header->is_pattern)
        die_at_line(file->row.lines, "expected %u indices and %s value, and found %u fields",
                    indices, header->is_pattern ? "no" : "a", file->row.count);
    if (file->entries == header->entries)
        die_at_line(file->row.lines, "more entries than the header's %" PRIu64, header->entries);
    (header->is_dense ? step_down_column : take_indices)(file);
    file->entries++;
    double value = header->is_pattern ? 1 : value_field(&file->row, indices);
    if (header->is_dense && value == 0)
        return;
    add_nonzero(file, t, file->at, value);
    if (header->symmetry != GENERAL)
        add_mirror_image(file, t, value);
}

/* Matrix Market's sizes and number of entries have the same shape as a nonzero. */
static bool begins_with_size_line(const tensor_file *file, const tensor *t)
{
    if (file->header.sizes[0] != UNKNOWN || t->nonzeros == 0 ||
        t->values[0] != (double)(t->nonzeros - 1))
        return false;
    for (size_t i = t->order; i < t->nonzeros * t->order; i++)
        if (t->indices[i] + file->has_zero_index > t->indices[i % t->order])
            return false;
    return true;
}

static void take_first_nonzero_as_sizes(tensor *t)
{
    memcpy(t->sizes, t->indices, t->order * sizeof *t->sizes);
    t->nonzeros--;
    memmove(t->indices, t->indices + t->order, t->nonzeros * t->order * sizeof *t->indices);
    memmove(t->values, t->values + 1, t->nonzeros * sizeof *t->values);
}

/* Only the name can settle which it is, and either way the user is told. */
static void settle_missing_banner(const tensor_file *file, tensor *t)
{
    const char *name = file_name(file->row.lines);
    bool has_size_line = begins_with_size_line(file, t);
    if (!is_named_as(name, MATRIX_MARKET_NAMES)) {
        if (has_size_line && t->nonzeros > 1)
            warn_user("warning: %s: the first line is read as a nonzero, but could be Matrix "
                      "Market's sizes; "
                      "if it is, add the banner, or name the file .mtx",
                      name);
        return;
    }
    warn_user("warning: %s has no Matrix Market banner, so it is read as %s", name,
              has_size_line ? "coordinate real general"
                            : "FROSTT, with no line of sizes and entries");
    if (has_size_line && t->indices)
        take_first_nonzero_as_sizes(t);
}

tensor tensor_read(const char *path, uint64_t base)
{
    line_reader *lines = line_reader_open(path);
    tensor_file file = {.row.lines = lines, .header = read_tensor_header(lines)};
    file.base = file.header.is_matrix_market ? 1 : base;
    file.has_zero_index = file.base == 0;
    tensor t = {.order = file.header.order};
    memcpy(t.sizes, file.header.sizes, sizeof t.sizes);
    while (read_row(&file.row))
        take_entry(&file, &t);
    if (file.header.entries != UNKNOWN && file.entries < file.header.entries)
        die_at_line(lines,
                    "the file is cut off: it has %" PRIu64 " of the header's %" PRIu64 " entries",
                    file.entries, file.header.entries);
    if (!file.header.is_matrix_market)
        settle_missing_banner(&file, &t);
    t.base = !file.has_zero_index;
    t.is_base_guessed = file.base == UNKNOWN && !file.has_zero_index && !file.reaches_size;
    for (size_t i = 0; t.base == 1 && i < t.nonzeros * t.order; i++)
        t.indices[i]--;
    line_reader_close(lines);
    return t;
}

void tensor_free(tensor *t)
{
    free(t->indices);
    free(t->values);
}
