/* ws_index_build() and ws_index_close() */
#include <stdlib.h>
#include <string.h>

#include "loader/dictionary/numbering.h"
#include "loader/join/index.h"

enum { FIRST_CAPACITY = 1 << 12 };

typedef struct building {
    workspace w;
    ws_index *index;
    const uint64_t *keys;
    uint64_t *numbers, *spare; /* each row's number, and as much again to sort them in */
    bool is_built;
} building;

static void sort_pass(workspace *w, grouping g, uint64_t count, uint64_t span_items)
{
    run_step(w, (step){COUNT_DIGITS, count, span_items, .of.groups = g});
    sum_in_place(w, g.places, g.digits * g.spans, NULL);
    run_step(w, (step){SORT_BY_DIGIT, count, span_items, .of.groups = g});
}

/* Overwrites the numbers. */
static void group_rows(building *job)
{
    workspace *w = &job->w;
    ws_index *index = job->index;
    uint64_t count = index->row_count, most_bits = w->tuning->digit_bits;
    uint64_t bits = 64 - (uint64_t)__builtin_clzll((index->key_count - 1) | 1);
    uint32_t digit_bits = (uint32_t)divide_up(bits, divide_up(bits, most_bits));
    uint64_t span_items = (uint64_t)w->tuning->items_a_digit << most_bits;
    grouping g = {.spans = divide_up(count, span_items), .digits = 1U << digit_bits};
    job->spare =
        take_memory(w, sizeof *job->spare * (count + words_to_sum(w, g.digits * g.spans)), 0);
    index->rows = take_lasting_memory(w, sizeof *index->rows * (count + index->key_count + 1));
    if (w->status == WS_OK) {
        uint64_t *arrays[] = {job->numbers, job->spare};
        unsigned sorted = 0;
        g.places = job->spare + count;
        for (; g.shift < bits; g.shift += digit_bits, sorted ^= 1) {
            g.from = arrays[sorted];
            g.to = arrays[sorted ^ 1];
            sort_pass(w, g, count, span_items);
        }
        g.from = arrays[sorted];
        g.rows = index->rows;
        g.starts = index->starts = index->rows + count;
        run_step(w, (step){FIND_GROUPS, count, 0, .of.groups = g});
    }
}

static ws_status fill(void *context)
{
    building *job = context;
    workspace *w = &job->w;
    ws_index *index = job->index;
    size_t key_count = 0;
    job->numbers = take_memory(w, sizeof *job->numbers * index->row_count, 0);
    numbering_request request = {
        .rows = index->row_count, .keys = job->keys, .numbers = job->numbers};
    if (w->status == WS_OK)
        w->status = number_keys("ws_index_build", w->table, request, &key_count);
    index->key_count = key_count;
    if (w->status == WS_OK && index->key_count < index->row_count)
        group_rows(job);
    job->is_built = finish_work(w) == WS_OK;
    return w->status;
}

static void end_building(void *context)
{
    building *job = context;
    give_memory(&job->w, job->spare);
    give_memory(&job->w, job->numbers);
    (void)finish_work(&job->w);
    if (!job->is_built)
        ws_index_close(job->index);
}

/* On a GPU the design for tables that are filled and then probed moves half as much for a hit, and
 * at this load little more for a miss. On the CPU it loses more on misses than it gains on hits. */
#define LOAD_FOR_MISSES 0.6

static ws_table *open_table_of_index(const char *design, const ws_config *config, uint64_t capacity)
{
    ws_config defaults = {.capacity = capacity,
                          /* Nothing writes to it beside a query. */
                          .flags = WS_FLAG_INSERT_ONLY | WS_FLAG_PHASED | WS_FLAG_BULK};
    ws_backend backend = config ? config->backend : WS_BACKEND_AUTO;
    char general[WS_NAME_BYTES], preferred[WS_NAME_BYTES];
    if (!design && backend != WS_BACKEND_CPU) {
        if (ws_default_design(WS_USE_ANY, general, sizeof general) != WS_OK ||
            ws_default_design(WS_USE_FILL, preferred, sizeof preferred) != WS_OK)
            return NULL;
        if (strcmp(general, preferred) != 0 && ws_device_count() > 0) {
            design = preferred;
            defaults.load_factor = LOAD_FOR_MISSES;
        }
    }
    return table_open_growing(design, config, &defaults);
}

ws_index *ws_index_build(const char *design, const ws_config *config, size_t n,
                         const uint64_t *keys)
{
    if (check_rows(__func__, n, keys) != WS_OK)
        return NULL;
    if (n > WS_MAX_INDEX_ROWS) {
        record_error(WS_ERR_INVALID, "an index of %zu rows; the limit is 2^32 - 1", n);
        return NULL;
    }
    ws_index *index = calloc(1, sizeof *index);
    if (!index) {
        (void)fail_no_memory("an index");
        return NULL;
    }
    index->row_count = n;
    index->table = open_table_of_index(design, config, smaller_of(n + 1, FIRST_CAPACITY));
    if (!index->table) {
        free(index);
        return NULL;
    }
    building job = {.w = workspace_of(index->table), .index = index, .keys = keys};
    return run_long_call(fill, end_building, &job) == WS_OK ? index : NULL;
}

uint64_t ws_index_key_count(const ws_index *index)
{
    return index ? index->key_count : 0;
}

ws_table *ws_index_table(ws_index *index)
{
    if (!index)
        (void)fail_null("the index");
    return index ? index->table : NULL;
}

void ws_index_close(ws_index *index)
{
    if (!index)
        return;
    free_probe_buffers(index, index->idle);
    ws_free(index->table, index->rows, WS_MEMORY_DEVICE);
    ws_close(index->table);
    free(index);
}
