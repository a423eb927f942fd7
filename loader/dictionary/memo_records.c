#include <string.h>

#include "loader/dictionary/key_checks.h"
#include "loader/dictionary/memo_ways.h"

/* An entry is a record, and then a word for its answer. Entries lie side by side, so that many fit
 * a cache, and a table of places finds them. The entry 0 is all zeros, and stands for none. */
enum { FIRST_ROOM = 1 << 8, MOST_BYTES = 8 << 20, KEYS_AN_ENTRY = 16 };

/* The table is kept nearly empty, since a probe that goes on is a branch that is mispredicted. */
enum { PLACES_AN_ENTRY = 8, MOST_CACHED_ENTRIES = 1 << 10 };

/* Finding out whether keys repeat costs as much as looking up this many does. */
enum { FEWEST_KEYS = 1 << 18 };

/* One thread copies a dictionary, so that must be a small part of the call. */
enum { KEYS_A_COPIED_ROW = 32 };

record_memo start_record_memo(const ws_dictionary *d, const key_input *keys)
{
    bool has_no_use =
        d->shape.words > MOST_RECORD_WORDS || keys->may_not_match || keys->length < FEWEST_KEYS;
    return (record_memo){d, keys, .has_given_up = has_no_use};
}

STEP_FN uint64_t home_of(const record_memo *m, const uint64_t *record, size_t words)
{
    uint64_t hash = hash_in_words(&m->d->shape, m->d->shape.secrets[1], record, words);
    return hash * UINT64_C(0x9e3779b97f4a7c15) >> 32 & (PLACES_AN_ENTRY * m->room - 1);
}

STEP_FN uint64_t *entry_at_number(const record_memo *m, size_t words, uint32_t number)
{
    return m->entries + number * (words + 1);
}

/* The record's place, or else the empty one where it would go. One branch serves both ends, since
 * in a complete memo it cannot be predicted which will come. */
STEP_FN uint32_t *place_of(const record_memo *m, const uint64_t *record, size_t words,
                           uint64_t place)
{
    for (;; place = (place + 1) & (PLACES_AN_ENTRY * m->room - 1)) {
        uint32_t number = m->places[place];
        uint32_t is_same = are_same_words(entry_at_number(m, words, number), record, words);
        if (__builtin_expect((number & (is_same - 1)) == 0, 1))
            return m->places + place;
    }
}

STEP_FN void look_up_slice(record_memo m, const uint64_t *records, size_t words, size_t count,
                           uint32_t *restrict answers)
{
    for (size_t i = 0; i < count; i++) {
        answers[i] = (uint32_t)home_of(&m, records + i * words, words);
        prefetch(m.places + answers[i]);
    }
    for (size_t i = 0; m.used > MOST_CACHED_ENTRIES && i < count; i++)
        prefetch(entry_at_number(&m, words, m.places[answers[i]]));
    for (size_t i = 0; i < count; i++)
        answers[i] = (uint32_t)entry_at_number(
            &m, words, *place_of(&m, records + i * words, words, answers[i]))[words];
}

/* A long string's record has its address, so it is never kept, and is never equal to one that is.
 */
void recall_records(const record_memo *m, uint64_t first, size_t count, uint32_t *answers)
{
    uint64_t records[MEMO_SLICE * MOST_RECORD_WORDS];
    size_t words = m->d->shape.words;
    if (!can_encode_here(m->d, m->keys, first, count)) { /* the general path will say why */
        memset(answers, 0, count * sizeof *answers);
        return;
    }
    encode_on_this_thread(m->d, m->keys, first, count, records);
    if (words == 2)
        look_up_slice(*m, records, 2, count, answers);
    else if (words == 3)
        look_up_slice(*m, records, 3, count, answers);
    else if (words == 4)
        look_up_slice(*m, records, 4, count, answers);
    else
        look_up_slice(*m, records, words, count, answers);
    for (size_t i = 0; m->is_complete && m->long_keys > 0 && i < count; i++)
        answers[i] = has_long_string(&m->d->shape, records + i * words) ? 0 : answers[i];
}

static void enter(record_memo *m, const uint64_t *record, uint64_t answer)
{
    size_t words = m->d->shape.words;
    uint32_t *place = place_of(m, record, words, home_of(m, record, words));
    *place = *place ? *place : (uint32_t)++m->used;
    uint64_t *entry = entry_at_number(m, words, *place);
    memcpy(entry, record, words * sizeof *entry);
    entry[words] = answer;
}

static uint64_t most_worth_keeping(const record_memo *m)
{
    return smaller_of(m->keys->length / KEYS_AN_ENTRY,
                      MOST_BYTES / ((m->d->shape.words + 1) * sizeof *m->entries));
}

static void give_up(record_memo *m, workspace *w)
{
    give_memory(w, m->entries);
    m->entries = NULL;
    m->has_given_up = true;
}

static void grow(record_memo *m, workspace *w)
{
    record_memo old = *m;
    workspace optional = *w;
    size_t words = m->d->shape.words;
    m->room = old.room ? 2 * old.room : FIRST_ROOM;
    m->used = 0;
    uint64_t entry_words = (m->room + 1) * (words + 1);
    uint64_t bytes =
        entry_words * sizeof *m->entries + PLACES_AN_ENTRY * m->room * sizeof *m->places;
    m->entries = take_memory(&optional, bytes, bytes);
    m->has_given_up = !m->entries;
    m->places = m->entries ? (uint32_t *)(void *)(m->entries + entry_words) : NULL;
    for (uint32_t number = 1; m->entries && number <= old.used; number++) {
        const uint64_t *entry = entry_at_number(&old, words, number);
        enter(m, entry, entry[words]);
    }
    give_memory(w, old.entries);
}

/* Returns false if the memo has given up. */
static bool keep(record_memo *m, workspace *w, const uint64_t *record, uint64_t row)
{
    if (m->used == m->room)
        grow(m, w);
    if (m->has_given_up)
        return false;
    if (has_long_string(&m->d->shape, record))
        m->long_keys++;
    else
        enter(m, record, row + ROW_BIAS);
    return true;
}

void complete_record_memo(record_memo *m, workspace *w)
{
    const ws_dictionary *d = m->d;
    uint64_t most = smaller_of(most_worth_keeping(m), m->keys->length / KEYS_A_COPIED_ROW);
    if (m->has_given_up || d->size == 0 || d->row_end > most)
        return;
    for (uint64_t row = 0; row < d->row_end; row++)
        if (!(d->arrays.is_free && d->arrays.is_free[row]) &&
            !keep(m, w, d->arrays.records + row * d->shape.words, row))
            return;
    m->is_complete = true;
    entry_at_number(m, d->shape.words, 0)[d->shape.words] = WS_NO_ROW + ROW_BIAS;
}

/* While it learns, the share that it answered is about the share of the distinct keys that it has.
 */
void review_record_memo(record_memo *m, workspace *w, uint64_t asked, uint64_t answered)
{
    uint64_t most = most_worth_keeping(m), told = m->used + m->long_keys;
    if (m->is_complete ? 2 * answered < asked
                       : told > most || 2 * (answered + 1) * most < told * asked)
        give_up(m, w);
}

void remember_records(record_memo *m, workspace *w, const delivery *found, const uint64_t *records,
                      uint64_t count)
{
    const record_shape *shape = &m->d->shape;
    for (uint64_t item = 0; item < count; item++, records += shape->words) {
        bool is_news = found->states[item] != REPEAT && found->states[item] != SKIPPED;
        if ((is_news || has_long_string(shape, records)) &&
            !keep(m, w, records, row_given(found, item)))
            return;
    }
}
