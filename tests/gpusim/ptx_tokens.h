/* PTX's words and numbers. Functions that return a bool report a fault before they return false,
 * but for accept(). */
#ifndef GPUSIM_PTX_TOKENS_H
#define GPUSIM_PTX_TOKENS_H

#include "ptx.h"

typedef struct tokens {
    const char *at; /* just past the current one */
    int line;
    char current[NAME_MAX_BYTES]; /* empty at the end */
} tokens;

void advance(tokens *t);
void skip_line(tokens *t);
bool accept(tokens *t, const char *token);
bool expect(tokens *t, const char *token);
bool unexpected(const tokens *t, const char *what);

bool is_at_number(const tokens *t);
/* Gives the bits that the number has as a `type`. */
bool take_number(tokens *t, value_type type, uint64_t *bits);
/* A size, an alignment or the like. */
bool take_count(tokens *t, uint32_t *count);

#endif
