/* What a stop does to saves, loads and batches. tests/index/resuming.c has the other long calls. */
#include "support/support.h"

SCRATCH_SUITE(interrupts);

enum { ROWS = 200000 };

static const ws_config config = {.capacity = 1,
                                 .flags = WS_FLAG_INSERT_ONLY | WS_FLAG_GROW,
                                 .backend = WS_BACKEND_CPU,
                                 .threads = 2};

static bool always(void *unused)
{
    (void)unused;
    return true;
}

Test(interrupts, a_stopped_save_keeps_the_old_file_and_batches_go_on)
{
    key_set rows = key_set_make(1, 0, ROWS);
    ws_table *table = must_exist(ws_open(NULL, &config));
    expect_inserts(table, key_set_part(rows, 0, 5));
    must(ws_save(table, "table.ws"));
    ws_set_interrupt(always, NULL);
    expect_inserts(table, key_set_part(rows, 5, ROWS - 5));
    EXPECT_ERROR(ws_save(table, "table.ws"), WS_ERR_INTERRUPTED, "interrupted");
    EXPECT_NULL(ws_load("table.ws", NULL, &config), WS_ERR_INTERRUPTED, "interrupted");
    EXPECT_NULL(ws_index_build(NULL, NULL, ROWS, rows.keys), WS_ERR_INTERRUPTED, "interrupted");
    ws_set_interrupt(NULL, NULL);
    ws_close(table);
    expect_output("ls -A", "table.ws\n");
    table = must_exist(ws_load("table.ws", NULL, &config));
    expect_size(table, 5);
    ws_close(table);
    key_set_free(rows);
}
