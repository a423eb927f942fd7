#include "loader/dictionary/key_checks.h"

#include <inttypes.h>

/* A fault is one word, in which an earlier column or entry is larger. Below the column is a bit
 * for a fault among the words of codes. */
enum { ENTRY_BITS = 45, PLACE_BITS = ENTRY_BITS + 3 };
#define LAST_ENTRY ((UINT64_C(1) << ENTRY_BITS) - 1)
#define FAULT_IN_WORDS (UINT64_C(1) << PLACE_BITS)

static bool has_layout_to_check(const ws_key_column *column)
{
    return column->format >= WS_KEY_STRINGS && column->format <= WS_KEY_CODES;
}

static void start_check(workspace *w, encoding e, uint64_t count, uint64_t **worst)
{
    if (!e.must_fit && !has_layout_to_check(&e.column))
        return;
    e.worst = *worst = *worst ? *worst : take_memory(w, sizeof **worst, sizeof **worst);
    run_step(w, (step){CHECK_COLUMN, count, 4 * w->tuning->span_items, .of.encoded = e});
}

static uint64_t fault_base_of(uint32_t column, uint64_t first)
{
    return ((uint64_t)(WS_MAX_KEY_COLUMNS - column) << (PLACE_BITS + 1)) +
           (LAST_ENTRY - first) * FAULT_KINDS;
}

static void check_entries(const ws_dictionary *d, workspace *w, const key_input *keys,
                          uint32_t column, span entries, uint64_t **worst)
{
    for (uint64_t first = entries.first, end; first < entries.end; first = end) {
        const column_piece *piece = piece_at(keys->columns + column, first);
        encoding e = encoding_of(d, keys, column, piece);
        end = smaller_of(entries.end, piece->first + piece->column.length);
        e.shift = first - piece->first;
        e.must_fit = keys->are_stored && may_not_fit(piece, e.field);
        e.skipped = keys->skipped ? keys->skipped + piece->first : NULL;
        e.fault_base = fault_base_of(column, piece->first);
        start_check(w, e, end - first, worst);
    }
}

static void check_words(workspace *w, const key_input *keys, uint32_t column, uint64_t **worst)
{
    const pieced_column *whole = keys->columns + column;
    for (const column_piece *piece = whole->pieces; piece < whole->pieces + whole->count; piece++) {
        encoding e = {piece->words, piece->words,
                      .fault_base = fault_base_of(column, 0) + FAULT_IN_WORDS};
        if (has_new_words(whole, piece))
            start_check(w, e, piece->words.length, worst);
    }
}

static ws_status report_fault(uint64_t worst)
{
    static const char *const causes[FAULT_KINDS] = {
        [OFFSET_GOES_BACK] = "has offsets that go backwards",
        [STRING_OUTSIDE_DATA] = "lies outside the column's data",
        [STRING_TOO_LONG] = "is a string past the limit of 2^26 bytes",
        [CODE_OUTSIDE_WORDS] = "has a code outside the column's dictionary",
        [NUMBER_DOES_NOT_FIT] = "is a number that the column's type cannot hold without loss",
        [NULL_IS_REFUSED] = "is null, and this dictionary refuses nulls"};
    uint64_t place = worst & (FAULT_IN_WORDS - 1);
    return fail(WS_ERR_INVALID, "column %" PRIu64 " of the keys: %s %" PRIu64 " %s",
                WS_MAX_KEY_COLUMNS - (worst >> (PLACE_BITS + 1)),
                worst & FAULT_IN_WORDS ? "word" : "entry", LAST_ENTRY - place / FAULT_KINDS,
                causes[place % FAULT_KINDS]);
}

static void end_checks(workspace *w, uint64_t *worst)
{
    uint64_t found = 0;
    if (worst)
        read_bytes(w, &found, worst, sizeof found);
    give_memory(w, worst);
    if (found)
        w->status = report_fault(found);
}

void check_keys_early(const ws_dictionary *d, workspace *w, const key_input *keys)
{
    uint64_t *worst = NULL;
    for (uint32_t column = 0; w->status == WS_OK && column < keys->column_count; column++) {
        check_entries(d, w, keys, column, (span){0, 0, keys->are_checked_late ? 0 : keys->length},
                      &worst);
        check_words(w, keys, column, &worst);
    }
    end_checks(w, worst);
}

void check_keys_late(const ws_dictionary *d, workspace *w, const key_input *keys, key_range range)
{
    if (!keys->are_checked_late || range.count == 0)
        return;
    uint64_t *worst = NULL;
    span entries = {0, range.first,
                    range.picks ? range.picks[range.count - 1] + 1 : range.first + range.count};
    for (uint32_t column = 0; column < keys->column_count; column++)
        check_entries(d, w, keys, column, entries, &worst);
    end_checks(w, worst);
}

bool can_encode_here(const ws_dictionary *d, const key_input *keys, uint64_t first, uint64_t count)
{
    uint64_t worst = 0;
    for (uint32_t column = 0; keys->are_checked_late && column < keys->column_count; column++) {
        const column_piece *piece = piece_at(keys->columns + column, first);
        encoding e = encoding_of(d, keys, column, piece);
        e.shift = first - piece->first;
        e.worst = &worst;
        e.fault_base = fault_base_of(column, piece->first);
        if (has_layout_to_check(&e.column))
            check_column_span(e, (span){0, 0, count});
    }
    return worst == 0;
}
