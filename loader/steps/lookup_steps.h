/* Finding a chunk's records in a dictionary. Its table maps a hash to a row, and the other rows
 * with that hash, if there are any, hang from that one in a chain. */
#ifndef WS_LOADER_STEPS_LOOKUP_STEPS_H
#define WS_LOADER_STEPS_LOOKUP_STEPS_H

#include "loader/steps/convert_steps.h"
#include "loader/steps/number_steps.h"

enum { RECORDS_AHEAD = 16 };

typedef struct record_lookup {
    record_shape shape;
    record_set sought, stored;
    const uint32_t *links; /* each row's next in its chain, plus 1; NULL if there are no chains */
    const uint8_t *skips;  /* or NULL */
    uint64_t *hashes, *rows;
    int8_t *states;
    chunk_notes *notes; /* or NULL, for hashing alone */
} record_lookup;

/* It fetches each string's first and last cache lines. A caller's strings may lie in any order, as
 * stored ones do, so the CPU's own prefetcher cannot. */
STEP_FN void prefetch_long_strings(const record_shape *shape, const uint64_t *record,
                                   const uint8_t *heap)
{
    for (uint32_t i = 0; i < shape->strings; i++, record += shape->string_words) {
        byte_run run = bytes_of_string(shape, record, heap);
        prefetch(run.bytes);
        prefetch((const void *)((uintptr_t)run.bytes + run.count - 1));
    }
}

STEP_FN void hash_records_as(record_lookup l, span own)
{
    bool has_long = false;
    EACH_ITEM(i, own)
    {
        if (l.sought.list && i + RECORDS_AHEAD < own.end)
            prefetch(record_at(&l.shape, l.sought, i + RECORDS_AHEAD));
        const uint64_t *record = record_at(&l.shape, l.sought, i);
        uint64_t hash;
        if (l.shape.is_own_hash) {
            hash = l.shape.words > 1 && record[1] ? HASH_OF_NULL : record[0];
        } else if (has_long_string(&l.shape, record)) {
            if (WS_ON_CPU && i + RECORDS_AHEAD < own.end)
                prefetch_long_strings(&l.shape, record_at(&l.shape, l.sought, i + RECORDS_AHEAD),
                                      l.sought.heap);
            hash = hash_with_long_strings(&l.shape, record, l.sought.heap);
            has_long = true;
        } else {
            hash = hash_in_words(&l.shape, l.shape.secrets[1], record, l.shape.words);
        }
        l.hashes[i] = hash & l.shape.hash_mask;
    }
    if (has_long && l.notes)
        set_flag(&l.notes->has_long_strings);
}

/* After the table's query, which has given each hash's row. */
STEP_FN void match_records_as(record_lookup l, span own)
{
    const record_shape *shape = &l.shape;
    EACH_ITEM(i, own)
    {
        if (WS_ON_CPU && !shape->is_own_hash && i + RECORDS_AHEAD < own.end) {
            const uint64_t *ahead = l.stored.records + l.rows[i + RECORDS_AHEAD] * shape->words;
            prefetch(ahead);
            prefetch(ahead + shape->words - 1);
            uint64_t sooner = i + RECORDS_AHEAD / 2; /* whose stored record has come by now */
            if (l.stored.heap && l.states[sooner] == FOUND) {
                prefetch_long_strings(shape, record_at(shape, l.sought, sooner), NULL);
                prefetch_long_strings(shape, record_at(shape, l.stored, l.rows[sooner]),
                                      l.stored.heap);
            }
        }
        if (l.skips && l.skips[i])
            l.states[i] = SKIPPED;
        if (l.states[i] != FOUND || !may_collide(shape, l.hashes[i]))
            continue;
        while (!are_same_records(shape, l.sought.records + i * shape->words, NULL,
                                 l.stored.records + l.rows[i] * shape->words, l.stored.heap)) {
            uint32_t next = l.links ? l.links[l.rows[i]] : 0;
            if (!next) {
                l.states[i] = FIRST_ROW;
                set_flag(&l.notes->has_collisions);
                break;
            }
            l.rows[i] = next - 1;
        }
    }
}

/* One short string, and two words of numbers, are the commonest shapes. Stating their sizes gives
 * each a loop of its own on the CPU. */
STEP_FN bool has_two_words(const record_shape *shape, uint32_t strings)
{
    return WS_ON_CPU && shape->words == 2 && shape->strings == strings && !shape->is_own_hash;
}

STEP_FN record_lookup with_two_words(record_lookup l, uint32_t strings)
{
    l.shape.words = l.shape.string_words = 2;
    l.shape.strings = strings;
    l.shape.is_own_hash = false;
    return l;
}

WHOLE_STEP void hash_records(record_lookup l, span own)
{
    if (has_two_words(&l.shape, 1))
        hash_records_as(with_two_words(l, 1), own);
    else if (has_two_words(&l.shape, 0))
        hash_records_as(with_two_words(l, 0), own);
    else
        hash_records_as(l, own);
}

WHOLE_STEP void match_records(record_lookup l, span own)
{
    if (has_two_words(&l.shape, 1))
        match_records_as(with_two_words(l, 1), own);
    else if (has_two_words(&l.shape, 0))
        match_records_as(with_two_words(l, 0), own);
    else
        match_records_as(l, own);
}

typedef struct state_choice {
    const int8_t *from;
    int8_t *to;
} state_choice;

/* Makes the items that were found, and no others, ready to be ranked. */
WHOLE_STEP void choose_found(state_choice c, span own)
{
    EACH_ITEM(i, own)
    {
        c.to[i] = (int8_t)(c.from[i] == FOUND ? FIRST_ROW : SKIPPED);
    }
}

/* The caller's arrays. Each may be NULL. */
typedef struct key_answers {
    void *rows;
    uint8_t *flags; /* whether each key is new, in an insert, and else whether it was found */
    ws_type row_type;
    bool is_insert;
} key_answers;

typedef struct delivery {
    key_answers answers;
    const uint64_t *rows, *picks;
    const int8_t *states;
    uint64_t first; /* item i is the caller's key picks[i], or first + i if there are no picks */
} delivery;

STEP_FN uint64_t row_given(const delivery *d, uint64_t item)
{
    int8_t state = d->states[item];
    bool has_row = d->answers.is_insert ? state != SKIPPED : state == FOUND;
    return d->rows[item] | ((uint64_t)has_row - 1);
}

WHOLE_STEP void deliver_rows(delivery d, span own)
{
    EACH_ITEM(i, own)
    {
        uint64_t position = d.picks ? d.picks[i] : d.first + i, row = row_given(&d, i);
        if (d.answers.rows && d.answers.row_type <= WS_TYPE_I64)
            ((uint64_t *)d.answers.rows)[position] = row;
        else if (d.answers.rows)
            store_number((char *)d.answers.rows + position * bytes_of(d.answers.row_type),
                         d.answers.row_type, row);
        if (d.answers.flags)
            d.answers.flags[position] = d.states[i] == (d.answers.is_insert ? FIRST_ROW : FOUND);
    }
}

#endif
