#include "index/columns.h"

static uint64_t draw_key(shape kind, size_t row, size_t rows, uint64_t first, random_source *random)
{
    static const uint64_t extremes[] = {0, UINT64_MAX, 1, UINT64_MAX - 1, UINT64_C(1) << 63};
    switch (kind) {
    case ALL_EQUAL:
        return 0;
    case ALL_DISTINCT:
        return nth_key(1, first + row);
    case ZIPFIAN: /* each doubling of the rank is as likely as any other */
        return nth_key(1, random_below(random, (rows >> random_below(random, 18)) + 1));
    case EXTREMES:
        return extremes[random_below(random, sizeof extremes / sizeof *extremes)];
    default:
        return (first + row) / 3 << 32;
    }
}

uint64_t *draw_column(shape kind, size_t rows, random_source *random)
{
    uint64_t *keys = allocate(rows, sizeof *keys), first = random_below(random, rows / 2 + 1);
    for (size_t row = 0; row < rows; row++)
        keys[row] = draw_key(kind, row, rows, first, random);
    return keys;
}

static int by_key_then_row(const void *one, const void *other, void *keys)
{
    size_t a = *(const size_t *)one, b = *(const size_t *)other;
    uint64_t x = ((uint64_t *)keys)[a], y = ((uint64_t *)keys)[b];
    return x != y ? (x > y) - (x < y) : (a > b) - (a < b);
}

uint64_t *plain_numbers(const uint64_t *keys, size_t rows, uint64_t *distinct)
{
    size_t *sorted = allocate(rows, sizeof *sorted);
    uint64_t *numbers = allocate(rows, sizeof *numbers);
    for (size_t i = 0; i < rows; i++)
        sorted[i] = i;
    qsort_r(sorted, rows, sizeof *sorted, by_key_then_row, (void *)keys);
    for (size_t i = 0, first_row = 0; i < rows; i++) {
        if (i == 0 || keys[sorted[i]] != keys[sorted[i - 1]])
            first_row = sorted[i];
        numbers[sorted[i]] = first_row;
    }
    *distinct = 0;
    for (size_t i = 0; i < rows; i++)
        numbers[i] = numbers[i] == i ? (*distinct)++ : numbers[numbers[i]];
    free(sorted);
    return numbers;
}

array array_of(ws_table *table, bool is_beside_table, const uint64_t *words, size_t count)
{
    array made = {is_beside_table ? table : NULL, allocate(count, sizeof *words)};
    if (words)
        memcpy(made.words, words, count * sizeof *words);
    if (made.home) {
        uint64_t *on_host = made.words;
        made.words = copy_to_table(table, on_host, count * sizeof *words);
        free(on_host);
    }
    return made;
}

void expect_words(array actual, const uint64_t *expected, size_t count)
{
    uint64_t *words = actual.home ? allocate(count, sizeof *words) : actual.words;
    if (actual.home)
        must(ws_copy(actual.home, words, actual.words, count * sizeof *words));
    for (size_t i = 0; i < count; i++)
        if (words[i] != expected[i])
            fail_check("word %zu of %zu is %llu, not %llu", i, count, (unsigned long long)words[i],
                       (unsigned long long)expected[i]);
    if (actual.home)
        free(words);
}

void array_free(array a)
{
    if (a.home)
        ws_free(a.home, a.words, WS_MEMORY_DEVICE);
    else
        free(a.words);
}
