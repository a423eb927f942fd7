#include "tools/contract/tensor.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "tools/common/cli.h"
#include "tools/common/line_reader.h"

typedef struct tensor_file {
    line_reader *lines;
    char *fields[MOST_MODES + 1];
    unsigned field_count;
    uint64_t sizes[MOST_MODES];
    bool has_zero_index;
    bool reaches_size; /* an index equals its mode's size, as only one from 1 can */
} tensor_file;

static bool read_fields(tensor_file *file)
{
    char *line = read_content_line(file->lines, "#%"), *rest = NULL;
    file->field_count = 0;
    for (char *field; line && (field = strtok_r(file->field_count ? NULL : line, " \t", &rest));) {
        if (file->field_count == MOST_MODES + 1)
            die_at_line(file->lines, "more modes than the limit of %d", MOST_MODES);
        file->fields[file->field_count++] = field;
    }
    return file->field_count > 0;
}

static uint64_t whole_field(const tensor_file *file, unsigned field, const char *what)
{
    uint64_t number;
    if (!parse_whole(file->fields[field], &number) || number == UINT64_MAX)
        die_at_line(file->lines, "%s is a whole number below 2^64 - 1, not \"%.40s\"", what,
                    file->fields[field]);
    return number;
}

/* A line with the order, and one with each mode's size. */
static unsigned read_header(tensor_file *file)
{
    uint64_t order = whole_field(file, 0, "a header's order");
    if (order < 1 || order > MOST_MODES)
        die_at_line(file->lines, "the order must be from 1 to %d", MOST_MODES);
    if (!read_fields(file) || file->field_count != order)
        die_at_line(file->lines, "expected the header's %" PRIu64 " sizes", order);
    for (unsigned mode = 0; mode < order; mode++)
        file->sizes[mode] = whole_field(file, mode, "a size");
    return (unsigned)order;
}

static void take_nonzero(tensor_file *file, tensor *t)
{
    if (file->field_count != t->order + 1)
        die_at_line(file->lines, "expected %u indices and a value, and found %u fields", t->order,
                    file->field_count);
    for (unsigned mode = 0; mode < t->order; mode++) {
        uint64_t index = t->indices[t->nonzeros * t->order + mode] =
            whole_field(file, mode, "an index");
        file->has_zero_index |= index == 0;
        file->reaches_size |= index == file->sizes[mode];
        if (index > file->sizes[mode] || (file->has_zero_index && file->reaches_size))
            die_at_line(file->lines, "an index is past the size that the header gives its mode");
    }
    char *end;
    double value = strtod(file->fields[t->order], &end);
    if (*end || !isfinite(value))
        die_at_line(file->lines, "a value is a finite number, not \"%.40s\"",
                    file->fields[t->order]);
    t->values[t->nonzeros++] = value;
}

tensor tensor_read(const char *path)
{
    tensor_file file = {.lines = line_reader_open(path)};
    memset(file.sizes, 0xff, sizeof file.sizes);
    if (!read_fields(&file))
        die_at_line(file.lines, "the file has no nonzeros");
    tensor t = {.order = file.field_count - 1};
    bool has_more = true;
    if (file.field_count == 1) {
        t.order = read_header(&file);
        has_more = read_fields(&file);
    }
    for (size_t room = 0; has_more; has_more = read_fields(&file)) {
        if (t.nonzeros == MOST_NONZEROS)
            die_at_line(file.lines, "more nonzeros than the limit of 2^31 - 1");
        if (t.nonzeros == room) {
            room += room / 2 + 1024;
            t.indices = reallocate(t.indices, room, t.order * sizeof *t.indices);
            t.values = reallocate(t.values, room, sizeof *t.values);
        }
        take_nonzero(&file, &t);
    }
    for (size_t i = 0; !file.has_zero_index && i < t.nonzeros * t.order; i++)
        t.indices[i]--;
    line_reader_close(file.lines);
    return t;
}

void tensor_free(tensor *t)
{
    free(t->indices);
    free(t->values);
}
