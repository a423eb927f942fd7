/* Keeping a dictionary's table, and the chains of rows that share a hash, in step with its store.
 * Readers must be shut out.
 *
 * The store changes first, and that is the moment at which a call takes effect. So if the table
 * then fails, the call does not: the table is marked as stale, and the next call rebuilds it. */
#ifndef WS_LOADER_DICTIONARY_HASHES_H
#define WS_LOADER_DICTIONARY_HASHES_H

#include "loader/dictionary/dictionary.h"

/* Distinct rows and their hashes, with scratch space for as many. */
typedef struct hashed_rows {
    uint64_t count;
    const uint64_t *rows, *hashes;
    uint64_t *heads;
} hashed_rows;

/* `may_share` is false if no two have one hash, and none has a hash that the table has. */
void enter_hashes(ws_dictionary *d, const workspace *w, hashed_rows entering, bool may_share);

/* Frees the rows, for which prepare_to_free_rows() has been called, and takes out their hashes. */
void remove_rows(ws_dictionary *d, workspace *w, const uint64_t *rows, uint64_t count);

void rebuild_hashes(ws_dictionary *d, workspace *w);

#endif
