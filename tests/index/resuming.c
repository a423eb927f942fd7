/* Each step of numbering, grouping and joining is interrupted in turn, and the work then carries on
 * to the right answer. tests/programs/faults.c does the same with allocations and driver calls. */
#include "index/resumed_work.h"
#include "support/support.h"

SCRATCH_SUITE(resuming);

static int asks_left;

static bool is_last_ask(void *unused)
{
    (void)unused;
    return --asks_left == 0;
}

static void stop_at(int ask)
{
    asks_left = ask;
    ws_set_interrupt(is_last_ask, NULL);
}

/* Enough for several chunks on the CPU. */
static size_t rows_for(const subject *s)
{
    return s->backend == WS_BACKEND_CUDA ? 300 : 210000;
}

static void stop_at_each_step(const subject *s, ws_status (*resume)(resumed_work *),
                              void (*expect_right)(const resumed_work *))
{
    int ask = 0;
    do {
        resumed_work work;
        begin_work(&work, s->design, s->backend, rows_for(s));
        stop_at(++ask);
        ws_status status = resume(&work);
        EXPECT_EQ(status, asks_left > 0 ? WS_OK : WS_ERR_INTERRUPTED);
        ws_set_interrupt(NULL, NULL);
        must(resume(&work));
        expect_right(&work);
        end_work(&work);
    } while (asks_left == 0);
    EXPECT(ask > (s->backend == WS_BACKEND_CUDA ? 6 : 30));
}

TEST_EACH(resuming, numbering, ON_BEST_CPU | ON_CUDA)
{
    subject s = subject_of(t);
    stop_at_each_step(&s, resume_numbering, expect_right_numbers);
}

TEST_EACH(resuming, grouping, ON_BEST_CPU | ON_CUDA)
{
    subject s = subject_of(t);
    stop_at_each_step(&s, resume_grouping, expect_right_totals);
}

TEST_EACH(resuming, grouping_in_a_fixed_table_that_is_enlarged_when_full, ON_BEST_CPU | ON_CUDA)
{
    subject s = subject_of(t);
    resumed_work work;
    begin_work(&work, s.design, s.backend, rows_for(&s));
    ws_table *growing = work.table;
    work.table = open_subject(&s, 3, WS_FLAG_INSERT_ONLY);
    int refusals = 0;
    for (ws_status status; (status = resume_grouping(&work)) != WS_OK; refusals++) {
        EXPECT(status == WS_ERR_FULL && work.keys_found == info_of(work.table).capacity);
        must(ws_reserve(work.table, 3 * work.keys_found));
    }
    EXPECT(refusals > 2);
    expect_right_totals(&work);
    work.next_row++;
    EXPECT_ERROR(resume_grouping(&work), WS_ERR_INVALID, "next_row is");
    ws_close(work.table);
    work.table = growing;
    end_work(&work);
}

/* Each row of the work's keys matches itself and its neighbour. Any call that is stopped is
 * repeated.
 */
static void join_with_itself(const subject *s, const resumed_work *work)
{
    ws_config config = {.backend = s->backend, .threads = 1};
    ws_index *index;
    while (!(index = ws_index_build(s->design, &config, work->rows, work->keys)))
        EXPECT_EQ(ws_last_status(), WS_ERR_INTERRUPTED);
    uint64_t total = 0, match = 0;
    ws_status status;
    while ((status = ws_index_count(index, work->rows, work->keys, NULL, &total)) != WS_OK)
        EXPECT_EQ(status, WS_ERR_INTERRUPTED);
    ws_join_cursor cursor = {0, 0};
    for (size_t count = 1; count > 0 || status != WS_OK;) {
        status = ws_index_join(index, work->rows, work->keys, &cursor, work->rows - 1,
                               work->numbers, work->values, &count);
        EXPECT(status == WS_OK || (status == WS_ERR_INTERRUPTED && count == 0));
        for (size_t i = 0; i < count; i++, match++)
            EXPECT(work->numbers[i] == match / 2 && work->values[i] == match / 4 * 2 + match % 2);
    }
    EXPECT(total == 2 * work->rows && match == total);
    ws_index_close(index);
}

TEST_EACH(resuming, joining, ON_BEST_CPU | ON_CUDA)
{
    subject s = subject_of(t);
    resumed_work work;
    begin_work(&work, s.design, s.backend, rows_for(&s) / 3);
    int ask = 0;
    do {
        stop_at(++ask);
        join_with_itself(&s, &work);
    } while (asks_left <= 0);
    ws_set_interrupt(NULL, NULL);
    EXPECT(ask > 20);
    end_work(&work);
}
