#include "loader/dictionary/key_input.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "loader/system/version.h"

static bool always_fits(ws_type from, ws_type to)
{
    bool is_narrow = from >= WS_TYPE_U32;
    return from == to || (to == WS_TYPE_F64 && is_narrow) ||
           (to == WS_TYPE_I64 && is_narrow && from != WS_TYPE_F32);
}

static bool may_have_nulls(const column_piece *piece)
{
    return piece->column.validity || piece->words.validity || piece->words.format == WS_KEY_NULLS;
}

bool may_not_fit(const column_piece *piece, record_field field)
{
    return (piece->words.format == WS_KEY_NUMBERS && !always_fits(piece->words.type, field.type)) ||
           (!field.has_null_bit && may_have_nulls(piece));
}

encoding encoding_of(const ws_dictionary *d, const key_input *keys, uint32_t column,
                     const column_piece *piece)
{
    return (encoding){piece->column,  piece->words,          d->fields[column],
                      d->shape.words, d->shape.string_words, .skips_nulls = keys->skips_nulls};
}

static ws_status match_column(const ws_dictionary *d, key_input *keys, uint32_t column)
{
    const pieced_column *whole = keys->columns + column;
    record_field field = d->fields[column];
    if (whole->length != keys->length)
        return fail(WS_ERR_INVALID,
                    "lengths differ: column 0 of the keys has %" PRIu64
                    " entries, and column %u has %" PRIu64,
                    keys->length, column, whole->length);
    for (const column_piece *piece = whole->pieces; piece < whole->pieces + whole->count; piece++) {
        bool has_numbers = piece->words.format == WS_KEY_NUMBERS;
        if (piece->words.format != WS_KEY_NULLS && has_numbers == (field.type == WS_TYPE_STRING))
            return fail(WS_ERR_INVALID, "column %u of the keys has %s, and the dictionary's has %s",
                        column, has_numbers ? "numbers" : "strings",
                        has_numbers ? "strings" : "numbers");
        keys->may_not_match |=
            may_not_fit(piece, field) || (keys->skips_nulls && may_have_nulls(piece));
    }
    return WS_OK;
}

static ws_status take_header(const ws_dictionary *d, const ws_keys *given, ws_keys *keys)
{
    ws_status status = copy_sized(keys, sizeof *keys, given, sizeof *keys, "ws_keys");
    if (status != WS_OK)
        return status;
    if (keys->column_count != d->config.column_count)
        return fail(WS_ERR_INVALID, "the keys have %u column%s, and the dictionary's have %u",
                    keys->column_count, keys->column_count == 1 ? "" : "s", d->config.column_count);
    if (memcmp(keys->reserved, (uint8_t[sizeof keys->reserved]){0}, sizeof keys->reserved) != 0)
        return fail(WS_ERR_INVALID, "ws_keys.reserved must be 0");
    return keys->columns ? WS_OK : fail(WS_ERR_INVALID, "ws_keys.columns is NULL");
}

void take_keys(const ws_dictionary *d, workspace *w, staging *held, const ws_keys *keys,
               bool are_stored, key_input *taken)
{
    ws_keys own;
    if (w->status != WS_OK || (w->status = take_header(d, keys, &own)) != WS_OK)
        return;
    if (!(taken->columns = calloc(own.column_count, sizeof *taken->columns))) {
        w->status = fail_no_memory("the keys' columns");
        return;
    }
    taken->column_count = own.column_count;
    taken->skips_nulls = own.skips_nulls;
    size_t spacing = own.columns->size ? own.columns->size : sizeof *own.columns;
    for (uint32_t i = 0; w->status == WS_OK && i < own.column_count; i++) {
        char name[32];
        snprintf(name, sizeof name, "column %u of the keys", i);
        take_pieces(w, held, (const void *)((const char *)own.columns + i * spacing), name,
                    taken->columns + i);
        taken->length = taken->columns->length;
        if (w->status == WS_OK)
            w->status = match_column(d, taken, i);
    }
    taken->may_skip = taken->may_not_match || own.skipped;
    taken->skipped = stage_input(w, held, own.skipped, taken->length);
    taken->are_stored = are_stored;
    taken->are_checked_late = own.may_stop_partway && !w->tuning->is_remote;
}

void free_keys(key_input *taken)
{
    for (uint32_t i = 0; i < taken->column_count; i++)
        free(taken->columns[i].pieces);
    free(taken->columns);
}

uint64_t length_of_pieces(const key_input *keys, uint64_t first)
{
    uint64_t length = UINT64_MAX;
    for (uint32_t i = 0; i < keys->column_count; i++) {
        const column_piece *piece = piece_at(keys->columns + i, first);
        length = smaller_of(length, piece->first + piece->column.length - first);
    }
    return length;
}

void encode_keys(const ws_dictionary *d, workspace *w, const key_input *keys, key_range range,
                 uint64_t *records, uint8_t *skips)
{
    for (uint32_t column = 0; column < keys->column_count; column++) {
        const column_piece *piece = piece_at(keys->columns + column, range.first);
        for (uint64_t done = 0, count; done < range.count; done += count, piece++) {
            encoding e = encoding_of(d, keys, column, piece);
            e.picks = range.picks;
            e.shift = range.picks ? piece->first : range.first + done - piece->first;
            e.records = records + done * d->shape.words;
            e.skips = keys->may_skip ? skips + done : NULL;
            e.starts_skips = keys->may_skip && column == 0;
            e.skipped = keys->skipped ? keys->skipped + piece->first : NULL;
            count = range.picks ? range.count
                                : smaller_of(range.count - done, piece->column.length - e.shift);
            run_step(w, (step){ENCODE_COLUMN, count, 0, .of.encoded = e});
        }
    }
}

void encode_on_this_thread(const ws_dictionary *d, const key_input *keys, uint64_t first,
                           uint64_t count, uint64_t *records)
{
    for (uint32_t column = 0; column < keys->column_count; column++) {
        const column_piece *piece = piece_at(keys->columns + column, first);
        encoding e = encoding_of(d, keys, column, piece);
        e.shift = first - piece->first;
        e.records = records;
        encode_column_span(e, (span){0, 0, count});
    }
}
