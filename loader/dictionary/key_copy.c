#include "loader/dictionary/key_copy.h"

#include <inttypes.h>
#include <stdlib.h>

#include "loader/dictionary/locks.h"
#include "loader/dictionary/staging.h"
#include "loader/dictionary/store.h"
#include "loader/system/cancellation.h"

/* Each buffer is an allocation of its own. */
typedef struct owned_copy {
    ws_key_copy copy; /* first, so that a pointer to either is a pointer to both */
    ws_table *table;
    ws_key_column columns[];
} owned_copy;

static void *take_buffer(workspace *w, uint64_t bytes)
{
    return take_lasting_memory(w, larger_of(bytes, 1));
}

static void decode_strings(workspace *w, decoding *job, ws_key_column *column)
{
    column->format = WS_KEY_LARGE_STRINGS;
    column->offsets = job->offsets = take_buffer(w, sizeof(uint64_t) * words_to_sum(w, job->count));
    if (w->status != WS_OK || job->count == 0)
        return;
    run_step(w, (step){DECODE_FIELD, job->count, 0, .of.decoded = *job});
    sum_in_place(w, job->offsets, job->count, NULL);
    read_bytes(w, &column->data_bytes, job->offsets + job->count, sizeof column->data_bytes);
    column->data = job->data = take_buffer(w, column->data_bytes);
    run_step(w, (step){DECODE_STRING_BYTES, job->count, 0, .of.decoded = *job});
}

static void decode_column(workspace *w, decoding job, ws_key_column *column)
{
    *column = (ws_key_column){sizeof *column, WS_KEY_NUMBERS, job.field.type, .length = job.count};
    if (job.field.type == WS_TYPE_STRING) {
        decode_strings(w, &job, column);
    } else {
        column->data_bytes = job.count * bytes_of(job.field.type);
        column->data = job.data = take_buffer(w, column->data_bytes);
        run_step(w, (step){DECODE_FIELD, job.count, 0, .of.decoded = job});
    }
    if (!job.field.has_null_bit)
        return;
    column->validity = job.validity = take_buffer(w, divide_up(job.count, 8));
    run_step(w, (step){DECODE_VALIDITY, divide_up(job.count, 8), 0, .of.decoded = job});
}

ws_key_copy *copy_keys(const ws_dictionary *d, workspace *w, const uint64_t *rows, uint64_t count)
{
    uint32_t columns = d->config.column_count;
    if (w->status != WS_OK)
        return NULL;
    owned_copy *made = calloc(1, sizeof *made + columns * sizeof *made->columns);
    if (!made) {
        w->status = fail_no_memory("a copy of keys");
        return NULL;
    }
    uint64_t *own_rows = take_buffer(w, count * sizeof *rows);
    made->table = d->table;
    made->copy = (ws_key_copy){{sizeof(ws_keys), columns, .columns = made->columns}, own_rows};
    copy_bytes(w, own_rows, rows, count * sizeof *rows);
    for (uint32_t i = 0; i < columns; i++)
        decode_column(w,
                      (decoding){d->shape, stored_records(d, rows), d->fields[i], .count = count},
                      made->columns + i);
    if (w->status == WS_OK)
        return &made->copy;
    ws_key_copy_free(&made->copy);
    return NULL;
}

void ws_key_copy_free(ws_key_copy *copy)
{
    owned_copy *made = (owned_copy *)copy;
    if (!made)
        return;
    for (uint32_t i = 0; i < copy->keys.column_count; i++) {
        ws_free(made->table, (void *)made->columns[i].data, WS_MEMORY_DEVICE);
        ws_free(made->table, (void *)made->columns[i].offsets, WS_MEMORY_DEVICE);
        ws_free(made->table, (void *)made->columns[i].validity, WS_MEMORY_DEVICE);
    }
    ws_free(made->table, (void *)copy->rows, WS_MEMORY_DEVICE);
    free(made);
}

static void require_keys_at(const ws_dictionary *d, workspace *w, const uint64_t *rows,
                            uint64_t count)
{
    uint64_t from_bad = 0, row = 0;
    decoding check = {.stored.list = rows,
                      .count = count,
                      .is_free = d->arrays.is_free,
                      .row_end = d->row_end,
                      .rows_from_bad = take_memory(w, sizeof from_bad, sizeof from_bad)};
    run_step(w, (step){CHECK_ROWS, count, 0, .of.decoded = check});
    read_bytes(w, &from_bad, check.rows_from_bad, sizeof from_bad);
    give_memory(w, check.rows_from_bad);
    if (from_bad)
        read_bytes(w, &row, rows + count - from_bad, sizeof row);
    if (from_bad && w->status == WS_OK)
        w->status = fail(WS_ERR_INVALID, "no key has the row %" PRId64 ", which is at %" PRIu64,
                         (int64_t)row, count - from_bad);
}

ws_key_copy *ws_dictionary_keys(ws_dictionary *dictionary, size_t n, const uint64_t *rows)
{
    UNCANCELLABLE;
    if ((!dictionary ? fail_null("the dictionary")
         : rows      ? check_rows(__func__, n, rows)
                     : WS_OK) != WS_OK)
        return NULL;
    workspace w = workspace_of_dictionary(dictionary);
    staging held = {0};
    ws_key_copy *copy = NULL;
    if (rows && !has_callers_stream())
        w.status = w.backend->wait_for_others(w.attached);
    const uint64_t *staged = stage_input(&w, &held, rows, n * sizeof *rows);
    if (begin_reading(dictionary, &w)) {
        uint64_t *all = rows ? NULL : list_used_rows(dictionary, &w);
        if (rows)
            require_keys_at(dictionary, &w, staged, n);
        copy = copy_keys(dictionary, &w, rows ? staged : all, rows ? n : dictionary->size);
        give_memory(&w, all);
        end_reading(dictionary, &w);
    }
    end_staging(&w, &held);
    if (w.status == WS_OK)
        return copy;
    ws_key_copy_free(copy);
    return NULL;
}
