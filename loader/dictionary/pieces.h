/* A caller's column, as an array of the pieces in its list. Their fields have been checked and
 * their buffers staged, but what the buffers hold has not been read. */
#ifndef WS_LOADER_DICTIONARY_PIECES_H
#define WS_LOADER_DICTIONARY_PIECES_H

#include "loader/dictionary/staging.h"

typedef struct column_piece {
    ws_key_column column, words; /* as in an encoding */
    const ws_key_column *given_words;
    uint64_t first; /* its place in the whole column */
} column_piece;

/* It starts as zeros, and the caller frees `pieces`. No piece is empty. */
typedef struct pieced_column {
    column_piece *pieces;
    size_t count;
    uint64_t length;
} pieced_column;

/* Errors call it `name`. */
void take_pieces(workspace *w, staging *held, const ws_key_column *given, const char *name,
                 pieced_column *taken);

/* The piece that has this entry of the whole column. */
const column_piece *piece_at(const pieced_column *column, uint64_t position);

/* Whether its words are not those of the piece before. */
static inline bool has_new_words(const pieced_column *column, const column_piece *piece)
{
    return piece->given_words &&
           (piece == column->pieces || piece[-1].given_words != piece->given_words);
}

#endif
