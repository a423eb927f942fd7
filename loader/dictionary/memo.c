#include "loader/dictionary/memo.h"

#include <stdlib.h>
#include <string.h>

#include "loader/dictionary/memo_ways.h"

enum { FIRST_RANGE = 2 * SHARE }; /* a first range is all misses, so it is short */

struct memo {
    const ws_dictionary *d;
    const key_input *keys;
    digit_memo digits;
    record_memo records;
    bool uses_digits, uses_runs;
    uint64_t next_length;
    /* The range that is being recalled: */
    key_range range;
    key_answers answers;
    uint32_t *miss_counts; /* in each span, and once it is recalled, in all up to that one's end */
    const delivery *found;
    uint64_t picks[];
};

memo *open_memo(const ws_dictionary *d, const workspace *w, const key_input *keys,
                uint64_t most_rows)
{
    if (w->tuning->is_remote || keys->column_count > MOST_MEMO_COLUMNS ||
        keys->length < 2 * (uint64_t)FIRST_RANGE)
        return NULL;
    memo *m = malloc(sizeof *m + most_rows * sizeof *m->picks +
                     divide_up(most_rows, SHARE) * sizeof *m->miss_counts);
    if (m)
        *m = (memo){d,
                    keys,
                    start_digit_memo(keys),
                    start_record_memo(d, keys),
                    .uses_runs = come_in_runs(d, keys),
                    .next_length = FIRST_RANGE,
                    .miss_counts = (uint32_t *)(void *)(m->picks + most_rows)};
    return m;
}

void close_memo(memo *m, workspace *w)
{
    if (!m)
        return;
    give_memory(w, m->digits.slots);
    give_memory(w, m->records.entries);
    free(m);
}

STEP_FN void give_rows(char *restrict rows, ws_type type, uint64_t first, size_t count,
                       const uint32_t *restrict slice)
{
    for (size_t i = 0; i < count; i++)
        store_number(rows + (first + i) * bytes_of(type), type, (uint64_t)slice[i] - ROW_BIAS);
}

/* Returns whether any is unknown. */
STEP_FN bool give_answers(key_answers answers, uint64_t first, size_t count,
                          const uint32_t *restrict slice)
{
    uint32_t has_unknown = false;
    for (size_t i = 0; i < count; i++)
        has_unknown |= slice[i] == 0;
    if (answers.rows && answers.row_type == WS_TYPE_I8)
        give_rows(answers.rows, WS_TYPE_I8, first, count, slice);
    else if (answers.rows && answers.row_type == WS_TYPE_I16)
        give_rows(answers.rows, WS_TYPE_I16, first, count, slice);
    else if (answers.rows && answers.row_type == WS_TYPE_I32)
        give_rows(answers.rows, WS_TYPE_I32, first, count, slice);
    else if (answers.rows)
        give_rows(answers.rows, WS_TYPE_I64, first, count, slice);
    if (answers.flags)
        for (size_t i = 0; i < count; i++)
            answers.flags[first + i] = !answers.is_insert & (slice[i] >= ROW_BIAS);
    return has_unknown;
}

static void recall_span(const void *parameter, uint64_t number)
{
    memo *m = *(memo *const *)parameter;
    const uint8_t *skipped = m->keys->skipped;
    uint64_t *picks = m->picks + number * SHARE, first = m->range.first + number * SHARE;
    uint64_t end = smaller_of(first + SHARE, m->range.first + m->range.count);
    uint32_t misses = 0, slice[MEMO_SLICE];
    for (size_t count; first < end; first += count) {
        count = smaller_of(end - first, MEMO_SLICE);
        if (m->uses_runs) {
            misses += (uint32_t)list_run_heads(m->d, m->keys, first, count, picks + misses);
            continue;
        }
        if (m->uses_digits)
            recall_digits(&m->digits, first, count, slice);
        else
            recall_records(&m->records, first, count, slice);
        for (size_t i = 0; skipped && i < count; i++)
            slice[i] = skipped[first + i] ? ROW_BIAS - 1 : slice[i];
        /* A count that is a constant lets the compiler use vectors. */
        if (!(count == MEMO_SLICE ? give_answers(m->answers, first, MEMO_SLICE, slice)
                                  : give_answers(m->answers, first, count, slice)))
            continue;
        for (size_t i = 0; i < count; i++) {
            picks[misses] = first + i;
            misses += slice[i] == 0;
        }
    }
    m->miss_counts[number] = misses;
}

void learn_dictionary(memo *m, workspace *w)
{
    if (move_digit_memo(&m->digits, w, 0))
        m->uses_runs &= !complete_digit_memo(&m->digits, m->d);
    else if (!m->uses_runs)
        complete_record_memo(&m->records, w);
}

static void run_on_range(memo *m, workspace *w, void (*on_span)(const void *, uint64_t))
{
    span_work work = {on_span, .parameter = &m, .spans = divide_up(m->range.count, SHARE),
                      .effort = m->range.count / 2};
    w->status = w->backend->run_spans(w->attached, &work);
}

key_range recall(memo *m, workspace *w, key_range *range, key_answers answers)
{
    m->uses_digits = !m->uses_runs && move_digit_memo(&m->digits, w, range->first);
    bool uses_records = !m->uses_runs && !m->uses_digits;
    if (uses_records && m->records.has_given_up)
        return *range;
    range->count = smaller_of(range->count, m->next_length);
    m->next_length = smaller_of(2 * m->next_length, MOST_CHUNK_ROWS);
    if (uses_records && !m->records.entries)
        return *range;
    range->count = smaller_of(range->count, length_of_pieces(m->keys, range->first));
    m->range = *range;
    m->answers = answers;
    run_on_range(m, w, recall_span);
    key_range missed = {range->first, 0, m->picks};
    for (uint64_t i = 0; i * SHARE < range->count; i++) {
        memmove(m->picks + missed.count, m->picks + i * SHARE,
                m->miss_counts[i] * sizeof *m->picks);
        m->miss_counts[i] = (uint32_t)(missed.count += m->miss_counts[i]);
    }
    if (uses_records)
        review_record_memo(&m->records, w, range->count, range->count - missed.count);
    return missed;
}

static void answer_runs_of_span(const void *parameter, uint64_t number)
{
    const memo *m = *(memo *const *)parameter;
    span heads = {0, number ? m->miss_counts[number - 1] : 0, m->miss_counts[number]};
    answer_runs(m->found, heads, m->range.first + smaller_of((number + 1) * SHARE, m->range.count));
}

void remember(memo *m, workspace *w, const delivery *found, const uint64_t *records, uint64_t count)
{
    m->found = found;
    if (m->uses_runs)
        run_on_range(m, w, answer_runs_of_span);
    else if (m->uses_digits)
        remember_digits(&m->digits, found, count);
    else if (!m->records.has_given_up && !m->records.is_complete)
        remember_records(&m->records, w, found, records, count);
}
