/* Reading all that could make a caller's key bad. */
#ifndef WS_LOADER_DICTIONARY_KEY_CHECKS_H
#define WS_LOADER_DICTIONARY_KEY_CHECKS_H

#include "loader/dictionary/key_input.h"

/* Each fails the workspace at a bad key. The first is for a call's start, and checks every key
 * unless they are to be checked late. If they are, the second checks those that the range spans. */
void check_keys_early(const ws_dictionary *d, workspace *w, const key_input *keys);
void check_keys_late(const ws_dictionary *d, workspace *w, const key_input *keys, key_range range);

/* Whether encode_on_this_thread() may read these keys. */
bool can_encode_here(const ws_dictionary *d, const key_input *keys, uint64_t first, uint64_t count);

#endif
