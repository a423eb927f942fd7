#include "tools/contract/contraction.h"

#include <stdlib.h>

#include "tools/common/progress.h"
#include "tools/common/tables.h"
#include "tools/contract/terms.h"

enum { PAGE_MATCHES = 1 << 18 };

/* Numbers the tuples of indices of each source's nonzeros in turn, by their first appearances, and
 * returns how many differ. With no modes there is one tuple, and the numbers are left as 0. */
static uint64_t number_tuples(const table_options *options, const tuple_source *sources,
                              size_t source_count, uint64_t *numbers)
{
    unsigned modes = sources->modes.count;
    if (modes == 0)
        return 1;
    ws_dictionary *tuples = open_for_numbering(options, modes, WS_TYPE_U64);
    for (const tuple_source *source = sources; source < sources + source_count; source++) {
        const tensor *t = source->of;
        ws_key_column columns[MOST_MODES];
        if (t->nonzeros == 0)
            continue;
        for (unsigned i = 0; i < modes; i++)
            columns[i] = (ws_key_column){sizeof *columns,
                                         WS_KEY_NUMBERS,
                                         WS_TYPE_U64,
                                         .length = t->nonzeros,
                                         .data = t->indices + source->modes.modes[i],
                                         .stride = (int64_t)(t->order * sizeof *t->indices)};
        ws_keys keys = {sizeof keys, modes, .columns = columns};
        must(ws_dictionary_insert(tuples, &keys, numbers, NULL));
        numbers += t->nonzeros;
    }
    uint64_t distinct = ws_dictionary_size(tuples);
    ws_dictionary_close(tuples);
    return distinct;
}

static term *make_terms(const table_options *options, tuple_source contracted, free_tuples *tuples)
{
    const tensor *t = contracted.of;
    *tuples = (free_tuples){.of = t};
    for (unsigned mode = 0; mode < t->order; mode++) {
        bool is_free = true;
        for (unsigned i = 0; i < contracted.modes.count; i++)
            is_free &= contracted.modes.modes[i] != mode;
        if (is_free)
            tuples->modes.modes[tuples->modes.count++] = mode;
    }
    uint64_t *numbers = allocate(t->nonzeros, sizeof *numbers);
    uint64_t distinct = number_tuples(options, &(tuple_source){t, tuples->modes}, 1, numbers);
    tuples->example = allocate(distinct, sizeof(uint32_t));
    term *terms = allocate(t->nonzeros, sizeof *terms);
    for (size_t i = 0; i < t->nonzeros; i++) {
        terms[i] = (term){numbers[i], t->values[i]};
        tuples->example[numbers[i]] = (uint32_t)i;
    }
    free(numbers);
    return terms;
}

/* NULL on the CPU. */
static ws_kernel *link_kernel(ws_table *table)
{
    if (info_of(table).backend != WS_BACKEND_CUDA)
        return NULL;
#if HAS_KERNELS
    extern const char contract_image[], contract_image_end[];
    return must_exist(ws_link(table, contract_image, (size_t)(contract_image_end - contract_image),
                              "multiply_matches"));
#else
    die("built without nvcc; use --backend cpu");
#endif
}

static void *move_to_table(ws_table *table, void *from, size_t bytes)
{
    void *copy = copy_to_table(table, from, bytes);
    free(from);
    return copy;
}

static void accumulate(ws_table *sums, ws_index *y_index, size_t x_count, const uint64_t *x_keys,
                       page matches)
{
    ws_kernel *kernel = link_kernel(sums);
    uint64_t *keys = must_exist(ws_alloc(sums, 2 * sizeof *keys * PAGE_MATCHES, WS_MEMORY_DEVICE));
    uint64_t *values = keys + PAGE_MATCHES;
    matches.x_rows_then_keys = keys;
    matches.y_rows_then_values = values;
    for (ws_join_cursor cursor = {0, 0};;) {
        must(ws_index_join(y_index, x_count, x_keys, &cursor, PAGE_MATCHES, keys, values,
                           &matches.count));
        if (matches.count == 0)
            break;
        if (kernel)
            must(ws_launch(kernel, matches.count, (void *[]){&matches}, NULL));
        for (uint64_t i = 0; !kernel && i < matches.count; i++)
            multiply_match(&matches, i);
        must(ws_upsert_batch(sums, matches.count, keys, values, WS_MERGE_ADD_F64, NULL));
        progress("%.0f%% of X", 100.0 * (double)cursor.probe_row / (double)x_count);
    }
    progress_end();
    ws_free(sums, keys, WS_MEMORY_DEVICE);
}

contraction contract(const table_options *options, tuple_source x, tuple_source y)
{
    contraction result;
    uint32_t flags = require_design(options, NEEDS_WIDE_VALUES, "hold sums");
    size_t x_count = x.of->nonzeros, y_count = y.of->nonzeros;
    uint64_t *keys = allocate(x_count + y_count, sizeof *keys);
    number_tuples(options, (tuple_source[]){x, y}, 2, keys);
    ws_index *y_index =
        must_exist(ws_index_build(options->design, &options->config, y_count, keys + x_count));
    table_options beside_y = *options;
    beside_y.config.backend = info_of(report_unused_gpu(ws_index_table(y_index))).backend;
    ws_table *sums = result.sums =
        open_table(&beside_y, 1, flags | WS_FLAG_INSERT_ONLY | WS_FLAG_GROW);

    keys = move_to_table(sums, keys, x_count * sizeof *keys);
    term *x_terms = move_to_table(sums, make_terms(options, x, &result.x), x_count * sizeof(term));
    term *y_terms = move_to_table(sums, make_terms(options, y, &result.y), y_count * sizeof(term));
    accumulate(sums, y_index, x_count, keys, (page){.x = x_terms, .y = y_terms});

    ws_free(sums, keys, WS_MEMORY_DEVICE);
    ws_free(sums, x_terms, WS_MEMORY_DEVICE);
    ws_free(sums, y_terms, WS_MEMORY_DEVICE);
    ws_index_close(y_index);
    return result;
}

void contraction_free(contraction *result)
{
    ws_close(result->sums);
    free(result->x.example);
    free(result->y.example);
}
