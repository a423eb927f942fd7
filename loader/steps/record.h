/* A record is a key of any shape, as a fixed number of words, so that the steps after encoding need
 * not know its columns.
 *
 *   | string | string | ... | numbers and their null bits, packed |
 *
 * Each string has `string_words` words, the last byte of which is its tag. A string that fits
 * before the tag is padded with zeros, and the tag is its length. A long string's first word says
 * where its bytes are, and its last word has its length. */
#ifndef WS_LOADER_STEPS_RECORD_H
#define WS_LOADER_STEPS_RECORD_H

#include "loader/steps/lanes.h"

enum { TAG_SHIFT = 56, NULL_TAG = 0x7f, LONG_TAG = 0x80, MOST_STRING_WORDS = 8 };

/* What a one-column key's null has for a hash, where other keys are their own hashes. */
#define HASH_OF_NULL UINT64_C(0x6e756c6c9b1f03d5)

typedef struct record_shape {
    uint32_t words, strings, string_words;
    bool is_own_hash; /* the key has only 64 bits, and perhaps a null bit in a second word */
    uint64_t hash_mask, secrets[2];
} record_shape;

/* Where one column is in a record. A place counts bits from the record's start. */
typedef struct record_field {
    ws_type type;
    uint32_t place, null_place;
    bool has_null_bit;
} record_field;

/* Item i is the record list[i], or the record i if there is no list. */
typedef struct record_set {
    const uint64_t *records, *list;
    /* Where long strings' places count from. It is NULL for a caller's keys, which keep their own
     * addresses. */
    const uint8_t *heap;
} record_set;

STEP_FN const uint64_t *record_at(const record_shape *shape, record_set set, uint64_t item)
{
    return set.records + (set.list ? set.list[item] : item) * shape->words;
}

typedef struct byte_run {
    const uint8_t *bytes;
    uint64_t count;
    uint64_t readable; /* from `bytes` on, which may be more than `count` */
} byte_run;

/* Its bytes from `first`, up to 8 of them. */
STEP_FN uint64_t word_of_run(byte_run run, uint64_t first)
{
    uint64_t at = lesser(first, run.readable);
    return load_bytes(run.bytes + at, lesser(run.count - lesser(first, run.count), 8),
                      run.readable - at);
}

/* Eight bytes that it has, from `first`. */
STEP_FN uint64_t whole_word_of_run(byte_run run, uint64_t first)
{
    return load_bytes(run.bytes + first, sizeof(uint64_t), sizeof(uint64_t));
}

STEP_FN uint64_t tag_of(const record_shape *shape, const uint64_t *string)
{
    return string[shape->string_words - 1] >> TAG_SHIFT;
}

/* A null has no bytes. */
STEP_FN byte_run bytes_of_string(const record_shape *shape, const uint64_t *string,
                                 const uint8_t *heap)
{
    uint64_t tag = tag_of(shape, string), length = (uint32_t)string[shape->string_words - 1];
    const byte_run far = {(const uint8_t *)((uintptr_t)heap + string[0]), length, length};
    const byte_run near = {(const uint8_t *)string, tag == NULL_TAG ? 0 : tag,
                           shape->string_words * sizeof *string};
    return tag == LONG_TAG ? far : near;
}

STEP_FN bool has_long_string(const record_shape *shape, const uint64_t *record)
{
    uint64_t tags = 0;
    for (size_t i = 1; i <= shape->strings; i++)
        tags |= record[i * shape->string_words - 1];
    return tags >> 63;
}

/* Both factors have a secret in them, so keys that zero a product, or that swap its factors, cannot
 * be chosen without the seed. */
STEP_FN uint64_t hash_in(const record_shape *shape, uint64_t hash, uint64_t a, uint64_t b)
{
    return folded_product(a ^ shape->secrets[0], b ^ hash) + shape->secrets[1];
}

STEP_FN uint64_t hash_in_words(const record_shape *shape, uint64_t hash, const uint64_t *words,
                               size_t count)
{
    size_t i = 0;
    for (; i + 1 < count; i += 2)
        hash = hash_in(shape, hash, words[i], words[i + 1]);
    return i < count ? hash_in(shape, hash, words[i], 0) : hash;
}

/* The last two words of a long string overlap those before them, so that none needs a mask. */
STEP_FN uint64_t hash_in_bytes(const record_shape *shape, uint64_t hash, byte_run run)
{
    const uint64_t pair = 2 * sizeof hash;
    if (run.count < pair)
        return hash_in(shape, hash, word_of_run(run, 0), word_of_run(run, sizeof hash));
    for (uint64_t at = 0; at + pair < run.count; at += pair)
        hash = hash_in(shape, hash, whole_word_of_run(run, at),
                       whole_word_of_run(run, at + sizeof hash));
    return hash_in(shape, hash, whole_word_of_run(run, run.count - pair),
                   whole_word_of_run(run, run.count - sizeof hash));
}

STEP_FN uint64_t hash_with_long_strings(const record_shape *shape, const uint64_t *record,
                                        const uint8_t *heap)
{
    uint64_t hash = shape->secrets[1];
    const uint64_t *string = record;
    for (uint32_t i = 0; i < shape->strings; i++, string += shape->string_words) {
        byte_run run = bytes_of_string(shape, string, heap);
        hash = hash_in(shape, hash, string[shape->string_words - 1], 0);
        hash = hash_in_bytes(shape, hash, run);
    }
    return hash_in_words(shape, hash, string, (size_t)(record + shape->words - string));
}

STEP_FN bool are_same_words(const uint64_t *a, const uint64_t *b, size_t count)
{
    uint64_t difference = 0;
    UNROLL_ON_CPU
    for (size_t i = 0; i < count; i++)
        difference |= a[i] ^ b[i];
    return !difference;
}

/* They are equally long. */
STEP_FN bool are_same_bytes(byte_run a, byte_run b)
{
#if WS_ON_CPU
    return memcmp(a.bytes, b.bytes, a.count) == 0;
#else
    for (uint64_t at = 0; at < a.count; at += sizeof at)
        if (word_of_run(a, at) != word_of_run(b, at))
            return false;
    return true;
#endif
}

STEP_FN bool are_same_records(const record_shape *shape, const uint64_t *a, const uint8_t *a_heap,
                              const uint64_t *b, const uint8_t *b_heap)
{
    if (!has_long_string(shape, a))
        return are_same_words(a, b, shape->words);
    size_t width = shape->string_words;
    for (uint32_t i = 0; i < shape->strings; i++, a += width, b += width) {
        if (a[width - 1] != b[width - 1])
            return false;
        byte_run first = bytes_of_string(shape, a, a_heap);
        byte_run second = bytes_of_string(shape, b, b_heap);
        if (!are_same_bytes(first, second))
            return false;
    }
    return are_same_words(a, b, shape->words - shape->strings * width);
}

/* Whether keys with this hash may differ. */
STEP_FN bool may_collide(const record_shape *shape, uint64_t hash)
{
    return !shape->is_own_hash || hash == HASH_OF_NULL;
}

#endif
