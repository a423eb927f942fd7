/* Choosing how a chunk's values are taken into their keys' totals. */
#ifndef WS_LOADER_DICTIONARY_TOTALS_H
#define WS_LOADER_DICTIONARY_TOTALS_H

#include "loader/steps/workspace.h"

/* Returns the one step that changes the totals, and runs any that leads up to it. Until that step
 * has run, it has the use of the chunk's `new_numbers` and `row_parts`. */
step prepare_to_total(workspace *w, const numbering_chunk *c, totalling t);

#endif
