#include "tools/contract/result_file.h"

#include <inttypes.h>

#include "tools/common/file_names.h"
#include "tools/contract/terms.h"

/* As it was declared, or else as far as the mode's indices go. */
static uint64_t size_of(const tensor *t, unsigned mode)
{
    uint64_t size = 0;
    if (t->sizes[mode] != UNKNOWN)
        return t->sizes[mode];
    for (size_t i = 0; i < t->nonzeros; i++)
        size = index_of(t, i, mode) < size ? size : index_of(t, i, mode) + 1;
    return size;
}

static void write_sizes(FILE *file, const free_tuples *tuples)
{
    for (unsigned i = 0; i < tuples->modes.count; i++)
        fprintf(file, "%" PRIu64 " ", size_of(tuples->of, tuples->modes.modes[i]));
}

static void write_extra_modes(const result_file *out)
{
    for (unsigned i = 0; i < out->extra_modes; i++)
        fputs("1 ", out->file);
}

result_file begin_result(FILE *file, const char *path, const contraction *result)
{
    result_file out = {file, result, separator_for(path), 0};
    if (!is_named_as(path, MATRIX_MARKET_NAMES))
        return out;
    unsigned order = result->x.modes.count + result->y.modes.count;
    bool is_tensor = is_named_as(path, "ttx");
    if (!is_tensor && order > 2)
        warn_user("warning: the result has %u modes, so %s is a Matrix Market tensor, which few "
                  "programs read; "
                  "name it .ttx, or .tns for FROSTT",
                  order, path);
    unsigned least_order = is_tensor ? 1 : 2;
    out.extra_modes = order < least_order ? least_order - order : 0;
    fprintf(file, "%%%%MatrixMarket %s coordinate real general\n",
            is_tensor || order > 2 ? "tensor" : "matrix");
    write_sizes(file, &result->x);
    write_sizes(file, &result->y);
    write_extra_modes(&out);
    fprintf(file, "%" PRIu64 "\n", ws_size(result->sums));
    return out;
}

static void write_indices(const result_file *out, const free_tuples *tuples, uint32_t number)
{
    for (unsigned i = 0; i < tuples->modes.count; i++)
        fprintf(out->file, "%" PRIu64 "%c",
                index_of(tuples->of, tuples->example[number], tuples->modes.modes[i]) + 1,
                out->separator);
}

void write_entry(const result_file *out, uint64_t key, double value)
{
    write_indices(out, &out->result->x, high_half(key));
    write_indices(out, &out->result->y, low_half(key));
    write_extra_modes(out);
    fprintf(out->file, "%.17g\n", value);
}
