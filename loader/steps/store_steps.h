/* Changing what a dictionary stores: giving new keys rows, copying their records and long strings,
 * freeing rows, and keeping the chains of rows that share a hash. */
#ifndef WS_LOADER_STEPS_STORE_STEPS_H
#define WS_LOADER_STEPS_STORE_STEPS_H

#include "loader/steps/lookup_steps.h"

/* A dictionary's arrays that have an entry for each row. */
typedef struct row_arrays {
    uint64_t *records;
    uint32_t *links;     /* NULL until two keys have shared a hash */
    int8_t *is_free;     /* these two are NULL until a key has left */
    uint32_t *free_rows; /* a stack */
    uint64_t *places;    /* these two are a cache's: see queue_steps.h */
    uint64_t *uses;
} row_arrays;

/* Item i of `from` goes to the row rows[i]. */
typedef struct record_copy {
    record_shape shape;
    record_set from;
    uint64_t *to;
    const uint64_t *rows;
    uint8_t *heap;
    uint64_t heap_used;
    uint64_t *starts; /* of each item's long strings, after `heap_used`; NULL if there are none */
} record_copy;

STEP_FN uint64_t padded_to_words(uint64_t bytes)
{
    return (bytes + 7) & ~UINT64_C(7);
}

/* It leaves each item's size in `starts`, to be summed. */
WHOLE_STEP void measure_long_strings(record_copy c, span own)
{
    EACH_ITEM(i, own)
    {
        const uint64_t *string = record_at(&c.shape, c.from, i);
        uint64_t bytes = 0;
        for (uint32_t n = 0; n < c.shape.strings; n++, string += c.shape.string_words)
            if (tag_of(&c.shape, string) == LONG_TAG)
                bytes += padded_to_words(bytes_of_string(&c.shape, string, NULL).count);
        c.starts[i] = bytes;
    }
}

/* A record may be copied onto itself, which moves its long strings to another heap. */
WHOLE_STEP void copy_records(record_copy c, span own)
{
    EACH_ITEM(i, own)
    {
        if (i + RECORDS_AHEAD < own.end)
            prefetch(c.to + c.rows[i + RECORDS_AHEAD] * c.shape.words);
        const uint64_t *from = record_at(&c.shape, c.from, i);
        uint64_t *to = c.to + c.rows[i] * c.shape.words;
        for (uint32_t word = 0; word < c.shape.words; word++)
            to[word] = from[word];
        if (!c.starts)
            continue;
        uint64_t place = c.heap_used + c.starts[i];
        for (uint32_t n = 0; n < c.shape.strings; n++, to += c.shape.string_words) {
            if (tag_of(&c.shape, to) != LONG_TAG)
                continue;
            byte_run run = bytes_of_string(&c.shape, to, c.from.heap);
            to[0] = place;
            for (uint64_t at = 0; at < run.count; at += sizeof *to, place += sizeof *to)
                *(uint64_t *)(void *)(c.heap + place) = word_of_run(run, at);
        }
    }
}

/* New key i is the chunk's item firsts[i]. */
typedef struct row_assignment {
    row_arrays arrays;
    uint64_t free_count, row_end;
    const uint64_t *firsts, *hashes;
    const uint64_t *given_rows; /* NULL, or the rows that the keys had when they were saved */
    uint64_t *chunk_rows, *new_rows, *new_hashes;
    uint64_t *positions; /* NULL, or gets each one's place among the caller's keys */
    const uint64_t *picks;
    uint64_t first;
} row_assignment;

WHOLE_STEP void assign_rows(row_assignment a, span own)
{
    EACH_ITEM(i, own)
    {
        uint64_t item = a.firsts[i];
        uint64_t row = a.given_rows       ? a.given_rows[i]
                       : i < a.free_count ? a.arrays.free_rows[a.free_count - 1 - i]
                                          : a.row_end + (i - a.free_count);
        a.chunk_rows[item] = a.new_rows[i] = row;
        a.new_hashes[i] = a.hashes[item];
        if (a.arrays.is_free)
            a.arrays.is_free[row] = false;
        if (a.positions)
            a.positions[i] = a.picks ? a.picks[item] : a.first + item;
    }
}

/* Distinct rows that are entering or leaving. */
typedef struct row_change {
    row_arrays arrays;
    const uint64_t *rows, *hashes;
    uint64_t *heads; /* the row that the table has for each one's hash */
    uint64_t free_count;
    uint64_t *kept_hashes, *kept_rows, *kept_count; /* the chains that outlast a removal */
} row_change;

/* The first of them will be the first to be used again. */
WHOLE_STEP void free_rows(row_change c, span own, uint64_t count)
{
    EACH_ITEM(i, own)
    {
        uint64_t row = c.rows[i];
        c.arrays.is_free[row] = true;
        c.arrays.free_rows[c.free_count + count - 1 - i] = (uint32_t)row;
        if (c.arrays.places)
            c.arrays.places[row] = 0;
    }
}

WHOLE_STEP void link_rows(row_change c, span own)
{
    EACH_ITEM(i, own)
    {
        uint64_t row = c.rows[i];
        if (c.heads[i] != row)
            c.arrays.links[row] = swap_word(&c.arrays.links[c.heads[i]], (uint32_t)row + 1);
    }
}

/* A chain is mended by the first of its freed rows. The others forget their heads. */
WHOLE_STEP void choose_menders(row_change c, span own)
{
    EACH_ITEM(i, own)
    {
        uint64_t row = c.heads[i];
        while (!c.arrays.is_free[row])
            row = c.arrays.links[row] - 1;
        if (row != c.rows[i])
            c.heads[i] = WS_NO_ROW;
    }
}

WHOLE_STEP void mend_chains(row_change c, span own)
{
    uint32_t *links = c.arrays.links;
    EACH_ITEM(i, own)
    {
        uint32_t kept = 0; /* the chain is rebuilt backwards */
        for (uint32_t at = (uint32_t)(c.heads[i] + 1), next; at; at = next) {
            bool stays = !c.arrays.is_free[at - 1];
            next = links[at - 1];
            links[at - 1] = stays ? kept : 0;
            kept = stays ? at : kept;
        }
        if (!kept)
            continue;
        uint64_t place = add_to_word(c.kept_count, 1);
        c.kept_hashes[place] = c.hashes[i];
        c.kept_rows[place] = kept - 1;
    }
}

#endif
