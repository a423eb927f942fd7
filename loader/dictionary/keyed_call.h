/* What an insert, a lookup and an erase share: taking the caller's keys, and going through them a
 * chunk at a time. A chunk is encoded and hashed, the table is queried, and each row that it gives
 * is checked against the stored key. */
#ifndef WS_LOADER_DICTIONARY_KEYED_CALL_H
#define WS_LOADER_DICTIONARY_KEYED_CALL_H

#include "loader/dictionary/memo.h"
#include "loader/dictionary/ranking.h"

/* What the host reads of a chunk, with one wait. */
typedef struct chunk_report {
    chunk_tally tally;
    chunk_notes notes; /* which last for the whole call */
} chunk_report;

/* A writer has three more arrays, each of words_to_sum() words for a chunk. */
enum { WRITERS_ARRAYS = 3 };

typedef struct keyed_call keyed_call;
struct keyed_call {
    /* The caller of run_keyed_call() sets these, and leaves the rest 0. */
    ws_dictionary *d;
    const ws_keys *given;
    key_answers asked;
    bool is_writer;
    bool is_one_chunk; /* for a call that must see all its keys before it removes any */
    /* Leaves each key's row and state in the chunk, as a delivery needs them. */
    void (*resolve)(keyed_call *call, key_range range);
    void (*after_chunk)(keyed_call *call, uint64_t next); /* or NULL */

    workspace w;
    staging held;
    key_input keys;
    key_answers answers; /* within reach */
    bool is_writing;
    memo *memo;
    uint64_t most_rows;    /* of a chunk */
    chunk_report *report;  /* and the other buffers after it */
    numbering_chunk chunk; /* its keys are the hashes, and its numbers the rows */
    uint64_t *records, *hashes, *lists[WRITERS_ARRAYS];
    uint8_t *skips;
};

ws_status run_keyed_call(keyed_call *call, const char *name);

/* These two fill the chunk: with records and hashes, and then with rows and states. The second
 * needs a lock. */
void hash_keys(keyed_call *call, key_range range);
void look_up_hashed(keyed_call *call);

/* Lists the first item of each distinct key whose state is FIRST_ROW, and marks the others as
 * REPEATs. `values` is as a listing's. */
chunk_report list_distinct(keyed_call *call, numbering_chunk *chunk, const uint64_t *values,
                           uint64_t *list);

/* Puts in `list` the distinct rows that the chunk has found, in order, and returns how many. It
 * uses up ranking's scratch table. */
uint64_t list_found_rows(keyed_call *call, uint64_t *list);

#endif
