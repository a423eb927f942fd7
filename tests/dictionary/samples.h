/* Numbered keys of several shapes, and columns that hold them. */
#ifndef WS_TESTS_DICTIONARY_SAMPLES_H
#define WS_TESTS_DICTIONARY_SAMPLES_H

#include "tools/warpspeed/check/support.h"

/* Different numbers give different keys. Among them are nulls, empty and long strings, NULs, and
 * pairs of strings that are cut from the same bytes. */
typedef enum key_shape {
    ONE_NUMBER,
    ONE_STRING,
    TWO_STRINGS,
    STRING_AND_NUMBERS,
    KEY_SHAPES
} key_shape;

enum { MOST_SAMPLE_COLUMNS = 3 };

typedef struct sample {
    ws_keys keys;
    ws_key_column columns[MOST_SAMPLE_COLUMNS];
} sample;

/* The keys with these numbers, in host memory. */
sample *sample_of(key_shape shape, const uint64_t *numbers, size_t count);
void sample_free(sample *made);

ws_dictionary_config config_of_shape(key_shape shape);

/* A dictionary for the subject, on so many threads; or NULL. */
ws_dictionary *try_dictionary(const subject *s, ws_dictionary_config shape, uint32_t threads);

/* The copy has just the keys with these numbers, and the rows unless those are NULL. */
void expect_copy(ws_dictionary *d, const ws_key_copy *copy, key_shape shape,
                 const uint64_t *numbers, const uint64_t *rows, size_t count);

#endif
