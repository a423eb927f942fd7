/* The three kinds of memo. Each is only read while spans recall, and only written between those. */
#ifndef WS_LOADER_DICTIONARY_MEMO_WAYS_H
#define WS_LOADER_DICTIONARY_MEMO_WAYS_H

#include "loader/dictionary/key_input.h"

enum { MEMO_SLICE = 256, MOST_MEMO_COLUMNS = 8, MOST_RECORD_WORDS = 6 };

/* An answer is a row plus this. So it is 1 for a key with no row, and 0 while it is unknown. */
enum { ROW_BIAS = 2 };

/* One column's digit is its integer less `least`. Two more digits follow its range: one for all
 * integers outside it, whose slots stay unknown, and one for a null. */
typedef struct axis {
    const column_piece *piece;
    const ws_key_column *words;
    uint64_t least;
    uint32_t range, weight;
} axis;

/* For codes, and integers that lie close together: their digits index an array. */
typedef struct digit_memo {
    const key_input *keys;
    axis axes[MOST_MEMO_COLUMNS];
    uint32_t *slots; /* NULL if it cannot be used */
    uint64_t slot_budget;
} digit_memo;

digit_memo start_digit_memo(const key_input *keys);

/* Makes it ready for the pieces that have the key `first`, and returns whether it can be used. */
bool move_digit_memo(digit_memo *m, workspace *w, uint64_t first);

/* For a lookup of one column of integers in a small dictionary, it fills in every slot of the
 * range. It returns whether it has. The caller is reading the dictionary. */
bool complete_digit_memo(digit_memo *m, const ws_dictionary *d);
void recall_digits(const digit_memo *m, uint64_t first, size_t count, uint32_t *answers);
void remember_digits(digit_memo *m, const delivery *found, uint64_t count);

/* For other short keys: their records are kept beside their answers, where their hashes say. It
 * gives up when there are too many for a cache to hold. For a lookup in a small dictionary it is
 * complete: it has every short key from the start, so one that it lacks is absent. */
typedef struct record_memo {
    const ws_dictionary *d;
    const key_input *keys;
    uint64_t *entries; /* NULL until it has been told of a key, and after it has given up */
    uint32_t *places;  /* after them */
    uint64_t room, used, long_keys;
    bool is_complete, has_given_up;
} record_memo;

record_memo start_record_memo(const ws_dictionary *d, const key_input *keys);
void complete_record_memo(record_memo *m, workspace *w); /* the caller is reading the dictionary */
void recall_records(const record_memo *m, uint64_t first, size_t count, uint32_t *answers);
void review_record_memo(record_memo *m, workspace *w, uint64_t asked, uint64_t answered);
void remember_records(record_memo *m, workspace *w, const delivery *found, const uint64_t *records,
                      uint64_t count);

/* For keys that come in runs, as sorted ones do. Each is then used only while it is new, so the
 * others would learn it too late. Here only the head of each run goes on to the table. */
bool come_in_runs(const ws_dictionary *d, const key_input *keys);

/* Of a slice, whose first key is always a head. It returns how many positions it has listed. */
size_t list_run_heads(const ws_dictionary *d, const key_input *keys, uint64_t first, size_t count,
                      uint64_t *heads);

/* Gives the answers of those items to the rest of their runs, of which the last stops at `end`. */
void answer_runs(const delivery *found, span heads, uint64_t end);

#endif
