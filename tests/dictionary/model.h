/* A dictionary beside a plain model of it. Each call runs on both, and must agree. */
#ifndef WS_TESTS_DICTIONARY_MODEL_H
#define WS_TESTS_DICTIONARY_MODEL_H

#include "dictionary/samples.h"

typedef struct modelled {
    ws_dictionary *d;
    key_shape shape;
    ws_eviction policy;
    uint64_t max_size, key_count; /* the keys' numbers are below the second */
    uint64_t *row_of, *uses;      /* by number */
    uint64_t *queue, size;        /* the numbers that are in, from the next to be evicted */
    uint64_t *free_rows, free_count, row_end;
} modelled;

modelled model_of(ws_dictionary *empty, key_shape shape, uint64_t key_count);
void model_free(modelled *m); /* and its dictionary */

/* If the dictionary fails, these return why, and the model is left as it was. */
ws_status model_insert(modelled *m, const uint64_t *numbers, size_t count);
ws_status model_erase(modelled *m, const uint64_t *numbers, size_t count);

/* Every key is found in its row, or not at all, and comes back as it went in. */
void expect_as_modelled(const modelled *m);

#endif
