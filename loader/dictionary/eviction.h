/* Choosing the keys that leave a cache, by the queue that queue_steps.h describes. These calls are
 * the writer's, and only make_room_in_queue() and choose_victims() can run out of memory. */
#ifndef WS_LOADER_DICTIONARY_EVICTION_H
#define WS_LOADER_DICTIONARY_EVICTION_H

#include "loader/dictionary/dictionary.h"

/* For an insert of a chunk that has so many new keys. */
void make_room_in_queue(ws_dictionary *d, workspace *w, const numbering_chunk *chunk,
                        uint64_t new_count);

/* These two come before and after the chunk's new keys get their rows. */
void note_found_keys(ws_dictionary *d, workspace *w, const numbering_chunk *chunk, bool will_evict);
void note_new_keys(ws_dictionary *d, workspace *w, const numbering_chunk *chunk, uint64_t *new_rows,
                   uint64_t new_count);

/* Takes `count` rows off the queue, none of which note_found_keys() has just been told of. If it
 * fails, or the caller then does and calls spare_victims(), they are all still queued. */
void choose_victims(ws_dictionary *d, workspace *w, uint64_t count, uint64_t *victims);
void spare_victims(ws_dictionary *d, const workspace *w, uint64_t count, uint64_t *victims);

/* Every row that has a key, from the front of the queue, in memory for give_memory(). */
uint64_t *list_queued_rows(const ws_dictionary *d, workspace *w);

#endif
