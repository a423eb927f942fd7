#include "tools/contract/contraction.h"

#include <stdlib.h>
#include <string.h>

#include "tools/common/progress.h"
#include "tools/common/tables.h"
#include "tools/contract/terms.h"

/* A slice of X ends with the term that brings its products to this many. */
enum { SLICE_PRODUCTS = 1 << 18 };

typedef struct workspace {
    ws_table *y_table, *z_table;
    size_t x_count, y_count;
    operands host, device;
    uint64_t *groups; /* of each of X's terms */
    ws_kernel *kernel;
    products slice; /* in the memory of Z */
} workspace;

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
    uint64_t *numbers = tuple_keys(options, &(tuple_source){t, tuples->modes}, 1);
    tuples->example = allocate(renumber(options, numbers, t->nonzeros), sizeof(uint32_t));
    term *terms = allocate(t->nonzeros, sizeof *terms);
    for (size_t i = 0; i < t->nonzeros; i++) {
        terms[i] = (term){numbers[i], t->values[i]};
        tuples->example[numbers[i]] = (uint32_t)i;
    }
    free(numbers);
    return terms;
}

/* Sorts Y's terms into groups, by counting, and opens the table of those groups. */
static ws_table *group_terms(const table_options *options, const uint64_t *keys, term **terms,
                             size_t count)
{
    uint64_t *numbers = memcpy(allocate(count, sizeof *numbers), keys, count * sizeof *keys);
    uint64_t group_count = renumber(options, numbers, count), start = 0;
    uint64_t *groups = allocate(group_count, sizeof *groups),
             *group_keys = allocate(group_count, sizeof *keys);
    for (size_t i = 0; i < count; i++) {
        groups[numbers[i]]++;
        group_keys[numbers[i]] = keys[i];
    }
    for (uint64_t g = 0; g < group_count; g++) {
        uint64_t size = groups[g];
        groups[g] = pack(start, 0);
        start += size;
    }
    term *grouped = allocate(count, sizeof *grouped);
    for (size_t i = 0; i < count; i++) {
        uint64_t group = groups[numbers[i]]++;
        grouped[high_half(group) + low_half(group)] = (*terms)[i];
    }
    ws_table *table = open_table(options, group_count, WS_FLAG_PHASED);
    must(ws_upsert_batch(table, group_count, group_keys, groups, WS_MERGE_REPLACE, NULL));
    free(*terms);
    *terms = grouped;
    free(numbers);
    free(groups);
    free(group_keys);
    return table;
}

static void prepare_device(workspace *w)
{
#if HAS_KERNELS
    extern const char contract_image[], contract_image_end[];
    w->kernel =
        must_exist(ws_link(w->y_table, contract_image,
                           (size_t)(contract_image_end - contract_image), "multiply_terms"));
#else
    die("built without nvcc; use --backend cpu");
#endif
    w->device.x_keys = copy_to_table(w->z_table, w->host.x_keys, w->x_count * sizeof(uint64_t));
    w->device.x = copy_to_table(w->z_table, w->host.x, w->x_count * sizeof(term));
    w->device.y = copy_to_table(w->z_table, w->host.y, w->y_count * sizeof(term));
}

static void multiply_on_device(workspace *w, uint64_t first, uint64_t end)
{
    const uint64_t none = 0;
    ws_view y_view;
    void *arguments[] = {&y_view, &w->device, &first, &end, &w->slice};
    must(ws_get_view(w->y_table, &y_view));
    must(ws_copy(w->z_table, w->slice.count, &none, sizeof none));
    must(ws_launch(w->kernel, end - first, arguments, NULL));
}

static void multiply_on_cpu(workspace *w, uint64_t first, uint64_t end)
{
    for (uint64_t i = first, place = 0; i < end; place += low_half(w->groups[i++]))
        multiply_by_group(&w->host, i, w->groups[i], &w->slice, place);
}

static products allocate_slice(const workspace *w)
{
    uint64_t largest = 0;
    for (size_t i = 0; i < w->x_count; i++)
        largest = low_half(w->groups[i]) > largest ? low_half(w->groups[i]) : largest;
    uint64_t most = SLICE_PRODUCTS + largest;
    uint64_t *words =
        must_exist(ws_alloc(w->z_table, (2 * most + 1) * sizeof *words, WS_MEMORY_DEVICE));
    return (products){words, words + most, words + 2 * most};
}

static void accumulate(workspace *w)
{
    for (uint64_t first = 0, end = 0; first < w->x_count; first = end) {
        uint64_t count = 0;
        while (end < w->x_count && count < SLICE_PRODUCTS)
            count += low_half(w->groups[end++]);
        (w->kernel ? multiply_on_device : multiply_on_cpu)(w, first, end);
        must(ws_upsert_batch(w->z_table, count, w->slice.keys, w->slice.values, WS_MERGE_ADD_F64,
                             NULL));
        progress("%.0f%% of X", 100.0 * (double)end / (double)w->x_count);
    }
    progress_end();
}

contraction contract(const table_options *options, tuple_source x, tuple_source y)
{
    contraction result;
    workspace w = {.x_count = x.of->nonzeros, .y_count = y.of->nonzeros};
    uint64_t *keys = tuple_keys(options, (tuple_source[]){x, y}, 2);
    term *x_terms = make_terms(options, x, &result.x), *y_terms = make_terms(options, y, &result.y);
    w.y_table = group_terms(options, keys + w.x_count, &y_terms, w.y_count);
    w.host = (operands){keys, x_terms, y_terms};
    w.groups = allocate(w.x_count, sizeof *w.groups);
    must(ws_query_batch(w.y_table, w.x_count, keys, w.groups, NULL));

    table_options beside_y = *options;
    beside_y.config.backend = info_of(w.y_table).backend;
    result.sums = w.z_table = open_table(&beside_y, 1, WS_FLAG_INSERT_ONLY | WS_FLAG_GROW);
    if (beside_y.config.backend == WS_BACKEND_CUDA)
        prepare_device(&w);
    w.slice = allocate_slice(&w);
    accumulate(&w);

    const void *on_device[] = {w.device.x_keys, w.device.x, w.device.y, w.slice.keys};
    void *on_host[] = {keys, x_terms, y_terms, w.groups};
    for (size_t i = 0; i < sizeof on_device / sizeof *on_device; i++)
        ws_free(w.z_table, (void *)on_device[i], WS_MEMORY_DEVICE);
    for (size_t i = 0; i < sizeof on_host / sizeof *on_host; i++)
        free(on_host[i]);
    ws_close(w.y_table);
    return result;
}

void contraction_free(contraction *result)
{
    ws_close(result->sums);
    free(result->x.example);
    free(result->y.example);
}
