#include "index/resumed_work.h"

#include <string.h>

void begin_work(resumed_work *work, const char *design, ws_backend backend, size_t rows)
{
    ws_config config = {.flags = WS_FLAG_INSERT_ONLY | WS_FLAG_GROW,
                        .capacity = 2,
                        .backend = backend,
                        .threads = 1};
    uint64_t *words = allocate(5 * rows, sizeof *words);
    *work = (resumed_work){.table = must_exist(ws_open(design, &config)),
                           .rows = rows,
                           .keys = words,
                           .values = words + rows,
                           .numbers = words + 2 * rows,
                           .new_keys = words + 3 * rows};
    for (size_t i = 0; i < rows; i++) {
        work->keys[i] = i / 2 + 1;
        work->values[i] = i;
    }
    /* So that a total which was never started shows. */
    memset(work->new_keys, 0x55, 2 * rows * sizeof *words);
    work->totals = copy_to_table(work->table, work->new_keys, 2 * rows * sizeof *words);
}

void end_work(resumed_work *work)
{
    ws_free(work->table, work->totals, WS_MEMORY_DEVICE);
    ws_close(work->table);
    free(work->keys);
    *work = (resumed_work){0};
}

ws_status resume_numbering(resumed_work *work)
{
    size_t count;
    ws_status status = ws_number_new_keys(work->table, work->rows, work->keys, work->numbers,
                                          work->new_keys + work->keys_found, &count);
    work->keys_found += count;
    return status;
}

ws_status resume_grouping(resumed_work *work)
{
    size_t count;
    ws_status status = ws_group_from(work->table, work->rows, work->keys, work->values, WS_TYPE_U64,
                                     WS_AGGREGATE_SUM, work->totals,
                                     work->new_keys + work->keys_found, &count, &work->next_row);
    work->keys_found += count;
    return status;
}

static void expect_each_key_once(const resumed_work *work)
{
    EXPECT_EQ(work->keys_found, work->rows / 2);
    EXPECT_EQ(ws_size(work->table), work->rows / 2);
    for (size_t i = 0; i < work->keys_found; i++)
        EXPECT_EQ(work->new_keys[i], i + 1);
}

void expect_right_numbers(const resumed_work *work)
{
    expect_each_key_once(work);
    for (size_t i = 0; i < work->rows; i++)
        EXPECT_EQ(work->numbers[i], i / 2);
}

void expect_right_totals(const resumed_work *work)
{
    expect_each_key_once(work);
    EXPECT_EQ(work->next_row, work->rows);
    must(
        ws_copy(work->table, work->numbers, work->totals, work->keys_found * sizeof *work->totals));
    for (size_t i = 0; i < work->keys_found; i++)
        EXPECT_EQ(work->numbers[i], 4 * i + 1);
}
