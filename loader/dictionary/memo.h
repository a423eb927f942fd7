/* Fast path on the CPU, for keys that repeat often. A memo has the rows that this call has already
 * found, and answers a slice of keys in one pass that stays in the first-level cache. So only each
 * key's first appearances go to the table. A key that the memo lacks, for any reason, takes the
 * general path. memo_ways.h has the three kinds. */
#ifndef WS_LOADER_DICTIONARY_MEMO_H
#define WS_LOADER_DICTIONARY_MEMO_H

#include "loader/dictionary/key_input.h"

typedef struct memo memo;

/* NULL if these keys would not gain, or there is no memory. Chunks have at most `most_rows`. */
memo *open_memo(const ws_dictionary *d, const workspace *w, const key_input *keys,
                uint64_t most_rows);
void close_memo(memo *m, workspace *w);

/* For a lookup, which must be reading the dictionary: copies it if it is small, so that the memo
 * also answers keys that never repeat. */
void learn_dictionary(memo *m, workspace *w);

/* Answers what it can of the range's first keys, and shortens the range to those. It returns the
 * rest of them, which are for the general path and then for remember(). */
key_range recall(memo *m, workspace *w, key_range *range, key_answers answers);

/* `records` are those of the `count` keys that were found. */
void remember(memo *m, workspace *w, const delivery *found, const uint64_t *records,
              uint64_t count);

#endif
