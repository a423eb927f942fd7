/* Telling the first row of each key that a chunk's query missed from its repeats. */
#ifndef WS_LOADER_DICTIONARY_RANKING_H
#define WS_LOADER_DICTIONARY_RANKING_H

#include "loader/steps/workspace.h"

/* Of the scratch memory that follows, at most. */
enum { RANKING_BYTES_A_ROW = 4 * sizeof(uint32_t) + 2 };

/* The words that ranking needs for chunks of up to so many rows. */
uint64_t ranking_words(const workspace *w, uint64_t rows);

/* Points the chunk's states and ranking's own arrays into that many words. */
void prepare_ranking(const workspace *w, numbering_chunk *c, uint64_t rows, uint64_t *words);

/* Starts the chunk's tally, and turns each FIRST_ROW but the first of its key into a REPEAT. It
 * runs no function of the user's before the chunk's ledger has been read. */
void mark_repeats(workspace *w, numbering_chunk *c);

/* The rows that are FIRST_ROW. Give it a list, or use it to count them. */
static inline listing first_rows_of(const numbering_chunk *c)
{
    return (listing){c->states, FIRST_ROW, c->firsts, .room = UINT64_MAX,
                     .total = &c->tally->new_keys};
}

/* Estimates, to within about 2%, how many distinct keys there are. Between the first call and the
 * last the chunk's scratch table holds the sketch, and it must have SKETCH_REGISTERS places. */
void begin_estimate(workspace *w, const numbering_chunk *c);
void add_to_estimate(workspace *w, const numbering_chunk *c, const uint64_t *keys, uint64_t count);
uint64_t end_estimate(workspace *w, const numbering_chunk *c);

#endif
