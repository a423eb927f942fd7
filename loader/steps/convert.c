/* The calls of columns.h. */
#include <inttypes.h>

#include "loader/steps/workspace.h"

static ws_status check_column(workspace *w, const char *name, ws_column column, ws_type last)
{
    if ((unsigned)column.type > last)
        return fail(WS_ERR_INVALID, "ws_convert: %s cannot have the type %d", name,
                    (int)column.type);
    if (((uintptr_t)column.data | (uint64_t)column.stride) % bytes_of(column.type) != 0)
        return fail(WS_ERR_INVALID, "ws_convert: %s is not aligned to its %u bytes", name,
                    bytes_of(column.type));
    return require_within_reach(w, "ws_convert", name, column.data);
}

typedef struct converting {
    workspace w;
    step_kind kind;
    conversion asked;
    bool has_stand_in;
    uint64_t rows, bad_row;
} converting;

static ws_status convert_rows(void *context)
{
    converting *job = context;
    ws_status status = check_column(&job->w, "the source", job->asked.from, WS_TYPE_FOUND);
    if (status == WS_OK)
        status = check_column(&job->w, "the destination", job->asked.to, WS_TYPE_BOOL);
    if (status != WS_OK || job->rows == 0)
        return status;
    if (!job->has_stand_in)
        job->asked.rows_from_bad = take_memory(&job->w, sizeof(uint64_t), sizeof(uint64_t));
    run_step(&job->w, (step){job->kind, job->rows, 0, .of.converted = job->asked});
    uint64_t rows_from_bad = 0;
    if (!job->has_stand_in)
        read_bytes(&job->w, &rows_from_bad, job->asked.rows_from_bad, sizeof rows_from_bad);
    job->bad_row = job->rows - rows_from_bad;
    return finish_work(&job->w);
}

static void end_converting(void *context)
{
    converting *job = context;
    give_memory(&job->w, job->asked.rows_from_bad);
}

ws_status ws_convert(ws_table *table, size_t n, ws_column from, ws_column to, uint64_t *bad_row)
{
    if (bad_row)
        *bad_row = n;
    if (!table || (n > 0 && !from.data))
        return fail_null(table ? "the source" : "the table");
    converting job = {workspace_of(table), CONVERT, {from, to, NULL, 0}, false, n, n};
    ws_status status = run_long_call(convert_rows, end_converting, &job);
    if (status != WS_OK || job.bad_row == n)
        return status;
    if (bad_row)
        *bad_row = job.bad_row;
    return fail(WS_ERR_INVALID, "the number in row %" PRIu64 " does not fit its new type",
                job.bad_row);
}

ws_status ws_convert_or(ws_table *table, size_t n, ws_column from, ws_column to, uint64_t stand_in)
{
    if (!table || (n > 0 && (!from.data || !to.data)))
        return fail_null(table ? "a column" : "the table");
    if (bytes_of(to.type) != sizeof stand_in)
        return fail(WS_ERR_INVALID, "ws_convert_or: the destination's type must have 64 bits");
    converting job = {workspace_of(table), CONVERT, {from, to, NULL, stand_in}, true, n, n};
    return run_long_call(convert_rows, end_converting, &job);
}

ws_status ws_fill_unless(ws_table *table, size_t n, uint64_t *words, const uint8_t *is_kept,
                         uint64_t bits)
{
    if (!table || (n > 0 && (!words || !is_kept)))
        return fail_null(table ? "an array" : "the table");
    conversion asked = {{(void *)is_kept, 1, WS_TYPE_BOOL}, {words, 8, WS_TYPE_U64}, NULL, bits};
    converting job = {workspace_of(table), FILL_UNLESS, asked, true, n, n};
    return run_long_call(convert_rows, end_converting, &job);
}
