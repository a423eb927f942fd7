/* A caller's keys: matched with a dictionary's columns, and encoded as its records. */
#ifndef WS_LOADER_DICTIONARY_KEY_INPUT_H
#define WS_LOADER_DICTIONARY_KEY_INPUT_H

#include "loader/dictionary/dictionary.h"
#include "loader/dictionary/pieces.h"

/* It starts as zeros. */
typedef struct key_input {
    pieced_column *columns;
    uint32_t column_count;
    uint64_t length;
    const uint8_t *skipped;
    bool skips_nulls, are_stored, are_checked_late;
    bool may_not_match; /* some key, whose record does not say so */
    bool may_skip;      /* some key, for that reason or because the caller asks */
} key_input;

/* It reads none of their buffers, which are for key_checks.h. Keys that are to be stored must fit
 * their columns. */
void take_keys(const ws_dictionary *d, workspace *w, staging *held, const ws_keys *keys,
               bool are_stored, key_input *taken);
void free_keys(key_input *taken);

bool may_not_fit(const column_piece *piece, record_field field);
encoding encoding_of(const ws_dictionary *d, const key_input *keys, uint32_t column,
                     const column_piece *piece);

/* Some of the keys: `count` from `first` on, or else those at `picks`, which must lie in one piece
 * of each column, with the key `first`. */
typedef struct key_range {
    uint64_t first, count;
    const uint64_t *picks;
} key_range;

/* `skips` gets whether each can match no key. It is needed only if the input may skip. */
void encode_keys(const ws_dictionary *d, workspace *w, const key_input *keys, key_range range,
                 uint64_t *records, uint8_t *skips);

/* The same on the CPU, for keys in one piece of each column, with no word of which are skipped. */
void encode_on_this_thread(const ws_dictionary *d, const key_input *keys, uint64_t first,
                           uint64_t count, uint64_t *records);

/* How far the pieces that have the key `first` all go on. */
uint64_t length_of_pieces(const key_input *keys, uint64_t first);

#endif
