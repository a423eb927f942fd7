#include <string.h>

#include "loader/dictionary/key_checks.h"
#include "loader/dictionary/memo_ways.h"

enum { SAMPLES = 32, KEYS_A_SAMPLE = 5, SHORTEST_MEAN_RUN = 8 };

STEP_FN size_t list_changes(const record_shape *shape, const uint64_t *records, uint64_t first,
                            size_t count, uint64_t *heads)
{
    size_t listed = 0;
    heads[listed++] = first;
    for (size_t i = 1; i < count; i++, records += shape->words)
        if (!are_same_records(shape, records, NULL, records + shape->words, NULL))
            heads[listed++] = first + i;
    return listed;
}

size_t list_run_heads(const ws_dictionary *d, const key_input *keys, uint64_t first, size_t count,
                      uint64_t *heads)
{
    uint64_t records[MEMO_SLICE * MOST_RECORD_WORDS];
    record_shape shape = d->shape;
    if (!can_encode_here(d, keys, first, count)) { /* the general path will say why */
        for (size_t i = 0; i < count; i++)
            heads[i] = first + i;
        return count;
    }
    encode_on_this_thread(d, keys, first, count, records);
    return shape.words == 1
               ? list_changes(&(record_shape){.words = 1}, records, first, count, heads)
               : list_changes(&shape, records, first, count, heads);
}

bool come_in_runs(const ws_dictionary *d, const key_input *keys)
{
    uint64_t heads[KEYS_A_SAMPLE], changes = 0;
    if (d->shape.words > MOST_RECORD_WORDS || keys->may_skip)
        return false;
    for (uint64_t i = 0; i < SAMPLES; i++) {
        uint64_t first = scramble(i, 1) % keys->length;
        size_t count = smaller_of(length_of_pieces(keys, first), KEYS_A_SAMPLE);
        changes += KEYS_A_SAMPLE - count + list_run_heads(d, keys, first, count, heads) - 1;
        if (changes > SAMPLES * (KEYS_A_SAMPLE - 1) / SHORTEST_MEAN_RUN)
            return false;
    }
    return true;
}

STEP_FN void repeat_row(char *rows, ws_type type, span run, uint64_t row)
{
    for (uint64_t i = run.first; i < run.end; i++)
        store_number(rows + i * bytes_of(type), type, row);
}

void answer_runs(const delivery *found, span heads, uint64_t end)
{
    key_answers answers = found->answers;
    for (uint64_t head = heads.first; head < heads.end; head++) {
        span run = {0, found->picks[head] + 1, head + 1 < heads.end ? found->picks[head + 1] : end};
        uint64_t row = row_given(found, head);
        if (answers.rows && answers.row_type <= WS_TYPE_I64)
            repeat_row(answers.rows, WS_TYPE_I64, run, row);
        else if (answers.rows)
            repeat_row(answers.rows, answers.row_type, run, row);
        if (answers.flags)
            memset(answers.flags + run.first, !answers.is_insert && row != WS_NO_ROW,
                   run.end - run.first);
    }
}
