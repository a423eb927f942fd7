/* Turning one field of stored records back into a column. */
#ifndef WS_LOADER_STEPS_DECODE_STEPS_H
#define WS_LOADER_STEPS_DECODE_STEPS_H

#include "loader/steps/column_steps.h"

typedef struct decoding {
    record_shape shape;
    record_set stored; /* whose list is the rows that were asked for */
    record_field field;
    uint64_t count;
    uint8_t *data, *validity;
    uint64_t *offsets;
    /* For the check of a caller's rows: */
    const int8_t *is_free;
    uint64_t row_end, *rows_from_bad;
} decoding;

WHOLE_STEP void check_rows_have_keys(decoding d, span own)
{
    EACH_ITEM(i, own)
    {
        uint64_t row = d.stored.list[i];
        if (row >= d.row_end || (d.is_free && d.is_free[row]))
            raise_wide_to(d.rows_from_bad, d.count - i);
    }
}

STEP_FN const uint64_t *word_of_field(const decoding *d, uint64_t item, uint32_t place)
{
    return record_at(&d->shape, d->stored, item) + place / 64;
}

/* A string gives its length, to be summed into offsets. */
WHOLE_STEP void decode_field(decoding d, span own)
{
    ws_type type = d.field.type;
    ws_type as_bits = type == WS_TYPE_F32 ? WS_TYPE_U32 : type;
    EACH_ITEM(i, own)
    {
        const uint64_t *word = word_of_field(&d, i, d.field.place);
        if (type == WS_TYPE_STRING)
            d.offsets[i] = bytes_of_string(&d.shape, word, NULL).count;
        else
            store_number(d.data + i * bytes_of(type), as_bits, *word >> d.field.place % 64);
    }
}

WHOLE_STEP void decode_string_bytes(decoding d, span own)
{
    EACH_ITEM(i, own)
    {
        byte_run run =
            bytes_of_string(&d.shape, word_of_field(&d, i, d.field.place), d.stored.heap);
        if (run.count > 0)
            memcpy(d.data + d.offsets[i], run.bytes, run.count);
    }
}

/* An item is a byte of the bitmap. */
WHOLE_STEP void decode_validity(decoding d, span own)
{
    EACH_ITEM(byte, own)
    {
        unsigned bits = 0;
        for (uint64_t i = 8 * byte; i < lesser(8 * byte + 8, d.count); i++) {
            bool is_null =
                d.field.type == WS_TYPE_STRING
                    ? tag_of(&d.shape, word_of_field(&d, i, d.field.place)) == NULL_TAG
                    : *word_of_field(&d, i, d.field.null_place) >> d.field.null_place % 64 & 1;
            bits |= (unsigned)!is_null << i % 8;
        }
        d.validity[byte] = (uint8_t)bits;
    }
}

#endif
