/* Reading a caller's key columns: checking them, and encoding them as one field of each record. */
#ifndef WS_LOADER_STEPS_COLUMN_STEPS_H
#define WS_LOADER_STEPS_COLUMN_STEPS_H

#include "loader/steps/convert_steps.h"
#include "loader/steps/record.h"

typedef enum key_fault {
    NO_FAULT,
    OFFSET_GOES_BACK,
    STRING_OUTSIDE_DATA,
    STRING_TOO_LONG,
    CODE_OUTSIDE_WORDS,
    NUMBER_DOES_NOT_FIT,
    NULL_IS_REFUSED,
    FAULT_KINDS
} key_fault;

/* One piece of a column, on its way to one field. */
typedef struct encoding {
    ws_key_column column, words; /* the second is a copy of the first, unless that has codes */
    record_field field;
    uint32_t record_words, string_words;
    /* Item i is the entry picks[i] - shift, or i + shift if there are no picks. */
    const uint64_t *picks;
    uint64_t shift;
    uint64_t *records;
    uint8_t *skips;         /* NULL, or a byte for each item, which is set if it can match no key */
    const uint8_t *skipped; /* NULL, or the caller's byte for each entry */
    bool starts_skips, skips_nulls;
    /* For a check, which raises `*worst` to `fault_base`, less FAULT_KINDS for each earlier entry,
     * plus the fault. */
    bool must_fit;
    uint64_t *worst, fault_base;
} encoding;

typedef struct string_view {
    uint32_t length, prefix, buffer, offset;
} string_view;

enum { MOST_IN_A_VIEW = 12 };

STEP_FN bool is_null_at(const ws_key_column *column, uint64_t entry)
{
    uint64_t bit = column->validity_offset + entry;
    return column->format == WS_KEY_NULLS ||
           (column->validity && !(column->validity[bit / 8] >> bit % 8 & 1));
}

STEP_FN const uint8_t *entry_at(const ws_key_column *column, uint64_t entry)
{
    return (const uint8_t *)column->data + (int64_t)entry * column->stride;
}

/* A negative one comes out too large to be valid. */
STEP_FN uint64_t offset_at(const ws_key_column *column, ws_key_format format, uint64_t entry)
{
    return format == WS_KEY_STRINGS ? (uint64_t)((const int32_t *)column->offsets)[entry]
                                    : ((const uint64_t *)column->offsets)[entry];
}

STEP_FN byte_run string_at(const ws_key_column *column, ws_key_format format, uint64_t entry)
{
    if (format == WS_KEY_FIXED_STRINGS) {
        const byte_run fixed = {entry_at(column, entry), column->width, column->width};
        return fixed;
    }
    if (format != WS_KEY_STRING_VIEWS) {
        uint64_t start = offset_at(column, format, entry);
        const byte_run run = {(const uint8_t *)column->data + start,
                              offset_at(column, format, entry + 1) - start,
                              column->data_bytes - start};
        return run;
    }
    const string_view *view = (const string_view *)column->data + entry;
    byte_run run = {(const uint8_t *)view + sizeof view->length, view->length,
                    (column->length - entry) * sizeof *view - sizeof view->length};
    if (view->length > MOST_IN_A_VIEW) {
        run.bytes = (const uint8_t *)column->buffers[view->buffer].data + view->offset;
        run.readable = column->buffers[view->buffer].bytes - view->offset;
    }
    return run;
}

STEP_FN void prefetch_entries(const ws_key_column *column, ws_key_format format, uint64_t entry)
{
    if (format == WS_KEY_STRING_VIEWS)
        prefetch_stream((const string_view *)column->data + entry);
    else if (format == WS_KEY_STRINGS)
        prefetch_stream((const int32_t *)column->offsets + entry);
    else if (format == WS_KEY_LARGE_STRINGS)
        prefetch_stream((const uint64_t *)column->offsets + entry);
}

/* Follows a code to its word, and returns false for a null. */
STEP_FN bool find_entry(const encoding *e, uint64_t *entry)
{
    if (is_null_at(&e->column, *entry))
        return false;
    if (e->column.format != WS_KEY_CODES)
        return true;
    *entry = load_number(entry_at(&e->column, *entry), e->column.type).bits;
    return !is_null_at(&e->words, *entry);
}

STEP_FN key_fault fault_of_layout(const encoding *e, ws_key_format format, ws_type type,
                                  uint64_t entry)
{
    const ws_key_column *column = &e->column;
    if (format == WS_KEY_STRINGS || format == WS_KEY_LARGE_STRINGS) {
        uint64_t start = offset_at(column, format, entry);
        uint64_t end = offset_at(column, format, entry + 1);
        return start > column->data_bytes || end > column->data_bytes ? STRING_OUTSIDE_DATA
               : end < start                                          ? OFFSET_GOES_BACK
               : end - start > WS_MAX_STRING_BYTES                    ? STRING_TOO_LONG
                                                                      : NO_FAULT;
    }
    if (format == WS_KEY_CODES)
        return load_number(entry_at(column, entry), type).bits < e->words.length ||
                       is_null_at(column, entry)
                   ? NO_FAULT
                   : CODE_OUTSIDE_WORDS;
    if (format != WS_KEY_STRING_VIEWS)
        return NO_FAULT;
    const string_view *view = (const string_view *)column->data + entry;
    if (view->length <= MOST_IN_A_VIEW || is_null_at(column, entry))
        return NO_FAULT;
    if (view->buffer >= column->buffer_count ||
        (uint64_t)view->offset + view->length > column->buffers[view->buffer].bytes)
        return STRING_OUTSIDE_DATA;
    return view->length > WS_MAX_STRING_BYTES ? STRING_TOO_LONG : NO_FAULT;
}

STEP_FN key_fault fault_of_value(const encoding *e, uint64_t entry)
{
    if (e->skipped && e->skipped[entry])
        return NO_FAULT;
    if (!find_entry(e, &entry))
        return e->skips_nulls || e->field.has_null_bit ? NO_FAULT : NULL_IS_REFUSED;
    if (e->field.type == WS_TYPE_STRING)
        return NO_FAULT;
    wide_number number = load_number(entry_at(&e->words, entry), e->words.type);
    return fit_number(&number, e->field.type) ? NO_FAULT : NUMBER_DOES_NOT_FIT;
}

STEP_FN void check_as(const encoding *e, ws_key_format format, ws_type type, bool must_fit,
                      span own)
{
    const span entries = {0, own.first + e->shift, own.end + e->shift};
    EACH_ITEM(i, entries)
    {
        prefetch_entries(&e->column, format, i);
        key_fault fault = fault_of_layout(e, format, type, i);
        if (must_fit && fault == NO_FAULT)
            fault = fault_of_value(e, i);
        if (fault != NO_FAULT) {
            raise_wide_to(e->worst, e->fault_base - i * FAULT_KINDS + fault);
            return;
        }
    }
}

/* A CPU would spend its time choosing, so here and below the commonest cases get loops of their
 * own. */
WHOLE_STEP void check_column_span(encoding e, span own)
{
    ws_key_format format = e.column.format;
    bool is_plain = WS_ON_CPU && !e.must_fit;
    if (is_plain && format == WS_KEY_STRINGS)
        check_as(&e, WS_KEY_STRINGS, WS_TYPE_U8, false, own);
    else if (is_plain && format == WS_KEY_LARGE_STRINGS)
        check_as(&e, WS_KEY_LARGE_STRINGS, WS_TYPE_U8, false, own);
    else if (is_plain && format == WS_KEY_STRING_VIEWS)
        check_as(&e, WS_KEY_STRING_VIEWS, WS_TYPE_U8, false, own);
    else if (is_plain && format == WS_KEY_CODES)
        check_as(&e, WS_KEY_CODES, e.column.type, false, own);
    else
        check_as(&e, format, e.column.type, e.must_fit, own);
}

/* Fields fill a word in the order of their columns, so the first one there clears the rest. */
STEP_FN void put_bits(uint64_t *record, uint32_t place, uint64_t bits)
{
    uint64_t *word = record + place / 64;
    *word = place % 64 ? *word | bits << place % 64 : bits;
}

STEP_FN uint64_t mask_of_type(ws_type type)
{
    return UINT64_MAX >> (64 - 8 * bytes_of(type));
}

/* Of a number that fits the type. Equal floats get equal bits. */
STEP_FN uint64_t bits_of_key(uint64_t bits, ws_type type)
{
    if (type != WS_TYPE_F64 && type != WS_TYPE_F32)
        return bits & mask_of_type(type);
    bits = bits_of_double_key(bits);
    if (type == WS_TYPE_F64)
        return bits;
    float narrow = (float)ws_double_of(bits);
    uint32_t narrow_bits;
    memcpy(&narrow_bits, &narrow, sizeof narrow);
    return bits == THE_NAN ? 0x7fc00000 : narrow_bits;
}

STEP_FN uint64_t entry_of_item(const encoding *e, uint64_t item)
{
    return e->picks ? e->picks[item] - e->shift : item + e->shift;
}

/* A plain column has no picks, codes or nulls. */
STEP_FN void encode_numbers(const encoding *e, ws_type from, ws_type to, bool is_plain, span own)
{
    EACH_ITEM(i, own)
    {
        uint64_t *record = e->records + i * e->record_words;
        uint64_t entry = is_plain ? i + e->shift : entry_of_item(e, i);
        bool is_null = !is_plain && !find_entry(e, &entry);
        wide_number number =
            is_null ? widened(0, WS_TYPE_I64) : load_number(entry_at(&e->words, entry), from);
        if (is_plain)
            prefetch_stream(entry_at(&e->words, entry));
        bool fits = from == to || fit_number(&number, to);
        put_bits(record, e->field.place, bits_of_key(number.bits, to));
        if (e->field.has_null_bit)
            put_bits(record, e->field.null_place, is_null);
        if ((!fits || (is_null && (e->skips_nulls || !e->field.has_null_bit))) && e->skips)
            e->skips[i] = 1;
    }
}

STEP_FN void encode_strings(const encoding *e, ws_key_format format, uint32_t words, bool is_plain,
                            span own)
{
    EACH_ITEM(i, own)
    {
        uint64_t *string = e->records + i * e->record_words + e->field.place / 64;
        uint64_t entry = is_plain ? i + e->shift : entry_of_item(e, i);
        bool is_null = !is_plain && !find_entry(e, &entry);
        if (is_plain)
            prefetch_entries(&e->words, format, entry);
        byte_run run = {NULL, 0, 0};
        if (!is_null)
            run = string_at(&e->words, format, entry);
        /* Views may point anywhere, but their strings usually lie in order too. */
        if (is_plain && (format != WS_KEY_STRING_VIEWS || run.count > MOST_IN_A_VIEW))
            prefetch_stream(run.bytes);
        if (!is_null && run.count < words * sizeof *string) {
            if (!load_padded(run.bytes, run.count, run.readable, words, string))
                for (uint32_t word = 0; word < words; word++)
                    string[word] = word_of_run(run, word * sizeof *string);
            string[words - 1] |= run.count << TAG_SHIFT;
            continue;
        }
        string[0] = (uintptr_t)run.bytes;
        for (uint32_t word = 1; word + 1 < words; word++)
            string[word] = 0;
        string[words - 1] = (uint64_t)(is_null ? NULL_TAG : LONG_TAG) << TAG_SHIFT | run.count;
        if (is_null && (e->skips_nulls || !e->field.has_null_bit) && e->skips)
            e->skips[i] = 1;
    }
}

STEP_FN void encode_plain_strings(const encoding *e, ws_key_format format, span own)
{
    if (e->string_words == 2)
        encode_strings(e, format, 2, true, own);
    else if (e->string_words == 3)
        encode_strings(e, format, 3, true, own);
    else
        encode_strings(e, format, e->string_words, true, own);
}

WHOLE_STEP void encode_column_span(encoding e, span own)
{
    ws_key_format format = e.column.format;
    ws_type from = e.words.type, to = e.field.type;
    bool is_plain = WS_ON_CPU && !e.picks && !e.column.validity && format < WS_KEY_CODES;
    if (e.starts_skips) {
        EACH_ITEM(i, own)
        {
            e.skips[i] = e.skipped && e.skipped[entry_of_item(&e, i)];
        }
    }
    if (to != WS_TYPE_STRING && is_plain && from == to && to <= WS_TYPE_I64)
        encode_numbers(&e, WS_TYPE_I64, WS_TYPE_I64, true, own);
    else if ((to == WS_TYPE_I32 || to == WS_TYPE_U32) && is_plain && from == to)
        encode_numbers(&e, WS_TYPE_I32, WS_TYPE_I32, true, own);
    else if (is_plain && to == WS_TYPE_I64 && from == WS_TYPE_I32)
        encode_numbers(&e, WS_TYPE_I32, WS_TYPE_I64, true, own);
    else if (to != WS_TYPE_STRING)
        encode_numbers(&e, from, to, false, own);
    else if (is_plain && format == WS_KEY_STRINGS)
        encode_plain_strings(&e, WS_KEY_STRINGS, own);
    else if (is_plain && format == WS_KEY_LARGE_STRINGS)
        encode_plain_strings(&e, WS_KEY_LARGE_STRINGS, own);
    else if (is_plain && format == WS_KEY_STRING_VIEWS)
        encode_plain_strings(&e, WS_KEY_STRING_VIEWS, own);
    else
        encode_strings(&e, e.words.format, e.string_words, false, own);
}

#endif
