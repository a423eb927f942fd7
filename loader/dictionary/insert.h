/* Inserting keys into a dictionary, for the rest of this folder. */
#ifndef WS_LOADER_DICTIONARY_INSERT_H
#define WS_LOADER_DICTIONARY_INSERT_H

#include "loader/dictionary/dictionary.h"

/* For a dictionary that is being loaded, and already has room for the rows. New key i gets the row
 * rows[i], which is within reach. */
ws_status insert_at_rows(ws_dictionary *d, const ws_keys *keys, const uint64_t *rows,
                         uint64_t *new_count);

#endif
