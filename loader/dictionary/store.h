/* The memory of a dictionary's store. Each call that changes it needs readers shut out, and leaves
 * it as it was if memory runs out. */
#ifndef WS_LOADER_DICTIONARY_STORE_H
#define WS_LOADER_DICTIONARY_STORE_H

#include "loader/dictionary/dictionary.h"

/* Makes room for the rows below `end`. If it must grow, it at least doubles. */
void make_room_for_rows(ws_dictionary *d, workspace *w, uint64_t end);

/* These two make the arrays that not every dictionary needs. */
void prepare_to_free_rows(ws_dictionary *d, workspace *w);
void prepare_to_link_rows(ws_dictionary *d, workspace *w);

/* Fills `copy->starts`, which has words_to_sum() words, and returns the bytes that the `count`
 * items' long strings will take. */
uint64_t place_long_strings(workspace *w, const record_copy *copy, uint64_t count);

/* If the heap must move, the strings of keys that have left stay behind. */
void make_room_in_heap(ws_dictionary *d, workspace *w, uint64_t bytes);

/* The rows that have keys, in order, in memory for give_memory(). */
uint64_t *list_used_rows(const ws_dictionary *d, workspace *w);

void free_store(ws_dictionary *d, workspace *w);

#endif
