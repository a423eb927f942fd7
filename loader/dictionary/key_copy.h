/* Copying keys out of a dictionary. */
#ifndef WS_LOADER_DICTIONARY_KEY_COPY_H
#define WS_LOADER_DICTIONARY_KEY_COPY_H

#include "loader/dictionary/dictionary.h"

/* For the writer or a reader. The rows are within reach, and all have keys. NULL if it fails. */
ws_key_copy *copy_keys(const ws_dictionary *d, workspace *w, const uint64_t *rows, uint64_t count);

#endif
