#include "dictionary/model.h"

#include <string.h>

enum { MOST_USES = 15 };

modelled model_of(ws_dictionary *empty, key_shape shape, uint64_t key_count)
{
    const ws_dictionary_config *config = ws_dictionary_shape(must_exist(empty));
    uint64_t *block = allocate(4 * key_count, sizeof *block);
    memset(block, 0xff, key_count * sizeof *block);
    return (modelled){empty,
                      shape,
                      config->evict,
                      config->max_size ? config->max_size : key_count,
                      key_count,
                      block,
                      block + key_count,
                      block + 2 * key_count,
                      .free_rows = block + 3 * key_count};
}

void model_free(modelled *m)
{
    ws_dictionary_close(m->d);
    free(m->row_of);
}

static void unqueue(modelled *m, uint64_t number)
{
    uint64_t place = 0;
    while (m->policy && m->queue[place] != number)
        place++;
    m->size--;
    if (m->policy)
        memmove(m->queue + place, m->queue + place + 1, (m->size - place) * sizeof *m->queue);
}

static void to_back(modelled *m, uint64_t number)
{
    unqueue(m, number);
    m->queue[m->size++] = number;
}

static void give_back_rows(modelled *m, const uint64_t *rows, size_t count)
{
    while (count > 0)
        m->free_rows[m->free_count++] = rows[--count];
}

/* Puts the numbers and the rows of those that leave in the two arrays. */
static void evict(modelled *m, const bool *is_own, uint64_t count, uint64_t *left, uint64_t *rows)
{
    for (uint64_t i = 0; i < count;) {
        uint64_t number = m->queue[0];
        if (is_own[number] || m->uses[number] > 0) {
            m->uses[number] -= !is_own[number];
            to_back(m, number);
            continue;
        }
        unqueue(m, number);
        rows[i] = m->row_of[number];
        left[i++] = number;
        m->row_of[number] = WS_NO_ROW;
    }
    give_back_rows(m, rows, count);
}

static void note_use(modelled *m, uint64_t number)
{
    if (m->policy == WS_EVICT_LRU)
        to_back(m, number);
    m->uses[number] += m->policy == WS_EVICT_LFU && m->uses[number] < MOST_USES;
}

static void follow_insert(modelled *m, const uint64_t *numbers, size_t count, const bool *is_own,
                          uint64_t new_count, const ws_insert_report *report)
{
    uint64_t excess = m->size + new_count > m->max_size ? m->size + new_count - m->max_size : 0;
    uint64_t *left = allocate(2 * excess + 1, sizeof *left), ranked = 0;
    bool *was_in = allocate(count + 1, sizeof *was_in);
    for (size_t i = 0; i < count; i++)
        if ((was_in[i] = m->row_of[numbers[i]] != WS_NO_ROW))
            note_use(m, numbers[i]);
    evict(m, is_own, excess, left, left + excess);
    EXPECT_EQ(*report->evicted != NULL, excess > 0);
    if (*report->evicted)
        expect_copy(m->d, *report->evicted, m->shape, left, left + excess, excess);
    for (size_t i = 0; i < count; i++) {
        uint64_t number = numbers[i];
        EXPECT_EQ(report->is_new[i], m->row_of[number] == WS_NO_ROW);
        if (report->is_new[i]) {
            m->row_of[number] = m->free_count ? m->free_rows[--m->free_count] : m->row_end++;
            m->uses[number] = 0;
            m->queue[m->size++] = number;
            EXPECT_EQ(report->first_positions[ranked++], i);
        } else if (!was_in[i] || m->policy == WS_EVICT_LRU) {
            note_use(m, number);
        }
        EXPECT_EQ(((const uint64_t *)report->rows)[i], m->row_of[number]);
    }
    EXPECT_EQ(report->new_count, new_count);
    free(was_in);
    free(left);
}

ws_status model_insert(modelled *m, const uint64_t *numbers, size_t count)
{
    sample *keys = sample_of(m->shape, numbers, count);
    ws_key_copy *evicted = NULL;
    ws_insert_report report = {sizeof report,
                               WS_TYPE_U64,
                               allocate(count + 1, sizeof(uint64_t)),
                               allocate(count + 1, 1),
                               allocate(count + 1, sizeof(uint64_t)),
                               .evicted = &evicted};
    bool *is_own = allocate(m->key_count, sizeof *is_own);
    uint64_t distinct = 0, new_count = 0;
    for (size_t i = 0; i < count; is_own[numbers[i++]] = true) {
        distinct += !is_own[numbers[i]];
        new_count += !is_own[numbers[i]] && m->row_of[numbers[i]] == WS_NO_ROW;
    }
    ws_status status = ws_dictionary_insert_with(m->d, &keys->keys, &report);
    if (status == WS_OK || status == WS_ERR_FULL)
        EXPECT_EQ(status == WS_ERR_FULL, distinct > m->max_size);
    if (status == WS_OK)
        follow_insert(m, numbers, count, is_own, new_count, &report);
    ws_key_copy_free(evicted);
    free(is_own);
    free(report.rows);
    free(report.is_new);
    free(report.first_positions);
    sample_free(keys);
    return status;
}

ws_status model_erase(modelled *m, const uint64_t *numbers, size_t count)
{
    sample *keys = sample_of(m->shape, numbers, count);
    uint64_t *rows = allocate(count + 1, sizeof *rows), freed = 0;
    ws_status status = ws_dictionary_erase(m->d, &keys->keys, rows, NULL);
    for (size_t i = 0; status == WS_OK && i < count; i++)
        EXPECT_EQ(rows[i], m->row_of[numbers[i]]);
    for (size_t i = 0; status == WS_OK && i < count; i++) {
        if (m->row_of[numbers[i]] == WS_NO_ROW)
            continue;
        rows[freed++] = m->row_of[numbers[i]];
        unqueue(m, numbers[i]);
        m->row_of[numbers[i]] = WS_NO_ROW;
    }
    give_back_rows(m, rows, freed);
    free(rows);
    sample_free(keys);
    return status;
}

void expect_as_modelled(const modelled *m)
{
    uint64_t count = m->key_count, *numbers = allocate(3 * count, sizeof *numbers);
    uint64_t *rows = numbers + count, *by_row = rows + count, held = 0;
    uint8_t *is_found = allocate(count, 1);
    for (uint64_t number = 0; number < count; number++)
        numbers[number] = number;
    sample *all = sample_of(m->shape, numbers, count);
    must(ws_dictionary_find(m->d, &all->keys, rows, is_found));
    for (uint64_t number = 0; number < count; number++) {
        EXPECT_EQ(rows[number], m->row_of[number]);
        EXPECT_EQ(is_found[number], rows[number] != WS_NO_ROW);
        if (is_found[number])
            by_row[rows[number]] = number + 1;
    }
    for (uint64_t row = 0; row < m->row_end; row++) {
        rows[held] = row;
        numbers[held] = by_row[row] - 1;
        held += by_row[row] != 0;
    }
    EXPECT_EQ(ws_dictionary_size(m->d), held);
    ws_key_copy *copy = must_exist(ws_dictionary_keys(m->d, 0, NULL));
    expect_copy(m->d, copy, m->shape, numbers, rows, held);
    ws_key_copy_free(copy);
    sample_free(all);
    free(is_found);
    free(numbers);
}
