#include "dictionary/samples.h"

#include <stdio.h>
#include <string.h>

enum { LONGEST = 96, NULL_NUMBER = 5 };

static const ws_type types[KEY_SHAPES][MOST_SAMPLE_COLUMNS] = {
    [ONE_NUMBER] = {WS_TYPE_I64},
    [ONE_STRING] = {WS_TYPE_STRING},
    [TWO_STRINGS] = {WS_TYPE_STRING, WS_TYPE_STRING},
    [STRING_AND_NUMBERS] = {WS_TYPE_I16, WS_TYPE_STRING, WS_TYPE_F64}};

ws_dictionary_config config_of_shape(key_shape shape)
{
    uint32_t count = shape == STRING_AND_NUMBERS ? 3 : shape == TWO_STRINGS ? 2 : 1;
    return (ws_dictionary_config){sizeof(ws_dictionary_config), count, .types = types[shape]};
}

ws_dictionary *try_dictionary(const subject *s, ws_dictionary_config shape, uint32_t threads)
{
    ws_config config = {sizeof config, .capacity = 1, .seed = s->seed, .backend = s->backend,
                        .threads = threads};
    return ws_dictionary_open(s->design, &config, &shape);
}

/* A run of one letter, of many lengths, and then the number's digits and some NULs. */
static size_t write_string(uint64_t number, char *to)
{
    size_t prefix = number / 3 % 5 * 7 + number / 15 % 2 * 40, nuls = number % 3;
    memset(to, 'p', prefix);
    size_t digits =
        number < 3 ? 0 : (size_t)sprintf(to + prefix, "%llu", (unsigned long long)number / 3);
    memset(to + prefix + digits, 0, nuls);
    return prefix + digits + nuls;
}

static size_t write_part(key_shape shape, uint32_t column, uint64_t number, char *to)
{
    if (shape != TWO_STRINGS)
        return write_string(shape == ONE_STRING ? number : number / 4, to);
    size_t length = write_string(number / 2 + 2, to), cut = length / 2 + number % 2;
    if (column == 1)
        memmove(to, to + cut, length - cut);
    return column == 0 ? cut : length - cut;
}

static ws_key_column column_of(key_shape shape, uint32_t column, const uint64_t *numbers,
                               size_t count)
{
    ws_type type = types[shape][column];
    char *data = allocate(count + 1, type == WS_TYPE_STRING ? LONGEST : sizeof(uint64_t));
    int64_t *offsets = type == WS_TYPE_STRING ? allocate(count + 1, sizeof *offsets) : NULL;
    uint8_t *validity = allocate(count / 8 + 1, 1);
    for (size_t i = 0; i < count; i++) {
        uint64_t number = numbers[i];
        bool is_null = number == NULL_NUMBER + column;
        validity[i / 8] |= (uint8_t)(!is_null << i % 8);
        if (offsets)
            offsets[i + 1] =
                offsets[i] +
                (is_null ? 0 : (int64_t)write_part(shape, column, number, data + offsets[i]));
        else if (type == WS_TYPE_I16)
            ((int16_t *)(void *)data)[i] = (int16_t)(is_null ? 0 : -(int)(number % 2));
        else if (type == WS_TYPE_F64)
            ((double *)(void *)data)[i] = is_null || number & 2 ? 0 : 0.5;
        else
            ((uint64_t *)(void *)data)[i] = is_null ? 0 : number < 1000 ? number : ~number;
    }
    uint64_t bytes = offsets ? (uint64_t)offsets[count] : count * (type == WS_TYPE_I16 ? 2 : 8);
    return (ws_key_column){sizeof(ws_key_column),
                           offsets ? WS_KEY_LARGE_STRINGS : WS_KEY_NUMBERS,
                           type,
                           .length = count,
                           .data = data,
                           .offsets = offsets,
                           .data_bytes = bytes,
                           .validity = validity};
}

sample *sample_of(key_shape shape, const uint64_t *numbers, size_t count)
{
    sample *made = allocate(1, sizeof *made);
    made->keys =
        (ws_keys){sizeof made->keys, config_of_shape(shape).column_count, .columns = made->columns};
    for (uint32_t column = 0; column < made->keys.column_count; column++)
        made->columns[column] = column_of(shape, column, numbers, count);
    return made;
}

void sample_free(sample *made)
{
    for (uint32_t i = 0; i < made->keys.column_count; i++) {
        free((void *)made->columns[i].data);
        free((void *)made->columns[i].offsets);
        free((void *)made->columns[i].validity);
    }
    free(made);
}

static void expect_bytes(ws_dictionary *d, const void *actual, const void *expected, size_t bytes)
{
    char *on_host = allocate(bytes + 1, 1);
    must(ws_copy(ws_dictionary_table(d), on_host, actual, bytes));
    EXPECT(bytes == 0 || memcmp(on_host, expected, bytes) == 0);
    free(on_host);
}

void expect_copy(ws_dictionary *d, const ws_key_copy *copy, key_shape shape,
                 const uint64_t *numbers, const uint64_t *rows, size_t count)
{
    sample *expected = sample_of(shape, numbers, count);
    EXPECT_EQ(copy->keys.column_count, expected->keys.column_count);
    for (uint32_t i = 0; i < expected->keys.column_count; i++) {
        const ws_key_column *got = copy->keys.columns + i, *wanted = expected->columns + i;
        EXPECT_EQ(got->length, count);
        EXPECT_EQ(got->data_bytes, wanted->data_bytes);
        expect_bytes(d, got->data, wanted->data, wanted->data_bytes);
        expect_bytes(d, got->validity, wanted->validity, (count + 7) / 8);
        if (wanted->offsets)
            expect_bytes(d, got->offsets, wanted->offsets, (count + 1) * sizeof(int64_t));
    }
    if (rows)
        expect_bytes(d, copy->rows, rows, count * sizeof *rows);
    sample_free(expected);
}
