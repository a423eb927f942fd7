/* Numbering the keys that a chunk's query missed. A small scratch table keeps the first row of
 * each, the other rows get the state REPEAT, and the first rows are ranked by a prefix sum. */
#ifndef WS_LOADER_STEPS_NUMBER_STEPS_H
#define WS_LOADER_STEPS_NUMBER_STEPS_H

#include "loader/steps/lanes.h"
#include "loader/steps/sketch.h"

enum { FIRST_ROW = WS_NOT_FOUND, REPEAT = 4 };

/* An entry of the scratch table is some bits of the hash, and then the row plus 1. */
enum { ROW_BITS = 21, MOST_CHUNK_ROWS = 1 << (ROW_BITS - 1) };

typedef struct numbering_chunk {
    const uint64_t *keys;
    uint64_t *numbers; /* a repeat's is at first its place in the scratch table */
    int8_t *states;    /* at first the query's results */
    uint64_t *firsts;  /* in each span, and then before it */
    uint32_t *scratch;
    uint64_t *new_keys, *new_numbers;
    uint64_t places, seed, next_number; /* places are a power of two */
} numbering_chunk;

STEP_FN uint64_t scramble(uint64_t key, uint64_t seed)
{
    uint64_t x = (key ^ seed) * UINT64_C(0x9e3779b97f4a7c15);
    return (x ^ x >> 32) * UINT64_C(0xd6e8feb86659fd93);
}

STEP_FN uint32_t row_in(uint32_t entry)
{
    return (entry & ((1U << ROW_BITS) - 1)) - 1;
}

STEP_FN void count_firsts(numbering_chunk c, span own)
{
    uint64_t count = count_rows_in_state(c.states, FIRST_ROW, own);
    if (lane() == 0)
        c.firsts[own.number] = count;
}

STEP_FN void empty_scratch(numbering_chunk c, span own)
{
    EACH_ITEM(i, own)
    {
        c.scratch[i] = 0;
    }
}

/* Of two rows with one key, whichever reaches the entry second flags the later row as a repeat. */
STEP_FN void find_repeats(numbering_chunk c, span own)
{
    for (row_cursor miss = rows_in_state(c.states, FIRST_ROW, own); next_row(&miss);) {
        uint64_t key = c.keys[miss.row], hash = scramble(key, c.seed), place = hash >> 40;
        uint32_t entry = (uint32_t)(hash >> 29 << ROW_BITS) | (uint32_t)(miss.row + 1), held;
        while ((held = store_if_empty(&c.scratch[place &= c.places - 1], entry)) &&
               ((held ^ entry) >> ROW_BITS || c.keys[row_in(held)] != key))
            place++;
        if (!held)
            continue;
        held = store_if_less(&c.scratch[place], entry);
        uint32_t later = row_in(held > entry ? held : entry);
        c.states[later] = REPEAT;
        c.numbers[later] = place;
    }
}

STEP_FN void number_firsts(numbering_chunk c, span own)
{
    uint64_t before = c.firsts[own.number];
    for (row_cursor first = rows_in_state(c.states, FIRST_ROW, own); next_row(&first);) {
        uint64_t rank = before + first.rank;
        c.new_keys[rank] = c.keys[first.row];
        c.new_numbers[rank] = c.numbers[first.row] = c.next_number + rank;
    }
}

STEP_FN void number_repeats(numbering_chunk c, span own)
{
    for (row_cursor repeat = rows_in_state(c.states, REPEAT, own); next_row(&repeat);)
        c.numbers[repeat.row] = c.numbers[row_in(c.scratch[c.numbers[repeat.row]])];
}

/* The sketch of the keys to come is kept in the scratch table's first entries. */
enum { SKETCH_BITS = 12, SKETCH_REGISTERS = 1 << SKETCH_BITS, KEYS_AHEAD = 160 };

STEP_FN void sketch_keys(numbering_chunk c, span own)
{
    EACH_ITEM(i, own)
    {
        if (i + KEYS_AHEAD < own.end)
            prefetch(c.keys + i + KEYS_AHEAD);
        sketch_add(c.scratch, SKETCH_BITS, scramble(c.keys[i], c.seed));
    }
}

#endif
