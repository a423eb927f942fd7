/* Numbering the keys that a chunk's query missed. A small scratch table keeps the first row of
 * each, the other rows get the state REPEAT, and the first rows are ranked by their spans' counts.
 * What one step learns for the next stays in the chunk's tally, so the host need not wait. */
#ifndef WS_LOADER_STEPS_NUMBER_STEPS_H
#define WS_LOADER_STEPS_NUMBER_STEPS_H

#include <warpspeed/plugin.h>

#include "loader/steps/record.h"
#include "loader/steps/sketch.h"

enum { FOUND = WS_OK, SKIPPED = 1, FIRST_ROW = WS_NOT_FOUND, REPEAT = 4 };

/* An entry of the scratch table has 32 bits: some of the hash, and then the row plus 1. */
enum { MOST_CHUNK_ROWS = 1 << 30 };

typedef struct chunk_tally {
    uint64_t size; /* of the table before this chunk */
    uint64_t misses, new_keys;
    uint64_t places; /* of the scratch table, or so far of its parts: each a power of two */
    /* Each of these two is the chunk's rows, or 0 if it has no such row. */
    uint64_t rows_with_misses, rows_with_repeats;
    uint64_t ranks_from_wide; /* the rows, less the rank of the first key that is too wide; or 0 */
} chunk_tally;

/* What a dictionary's steps have come across. */
typedef struct chunk_notes {
    uint32_t has_long_strings, has_collisions;
} chunk_notes;

/* On the CPU the scratch table is cut into parts, by the keys' hashes, and one thread has each. */
enum { MOST_PARTS = 127, FEWEST_PLACES = 64 };

typedef struct numbering_chunk {
    const uint64_t *keys;
    uint64_t *numbers; /* a repeat's is at first its place in the scratch table */
    int8_t *states;    /* at first the query's results */
    uint64_t *firsts;  /* in each span */
    uint32_t *scratch;
    uint64_t *new_keys, *new_numbers;
    chunk_tally *tally;
    const int64_t *ledger; /* or NULL */
    uint64_t rows, seed, largest_key;
    uint32_t row_bits, places_a_miss;
    uint32_t parts, ledger_stripes;
    int8_t *row_parts; /* each miss's part, from 1, and 0 for other rows; unused with one part */
    /* If there are records, the keys are their hashes, and two rows are equal only if these are. */
    const uint64_t *records;
    record_shape shape;
    chunk_notes *notes;
} numbering_chunk;

STEP_FN uint64_t places_for(uint64_t misses, uint32_t places_a_miss)
{
    return UINT64_C(2) << (63 - leading_zeros((misses * places_a_miss - 1) | (FEWEST_PLACES - 1)));
}

STEP_FN uint64_t scramble(uint64_t key, uint64_t seed)
{
    uint64_t x = (key ^ seed) * UINT64_C(0x9e3779b97f4a7c15);
    return (x ^ x >> 32) * UINT64_C(0xd6e8feb86659fd93);
}

STEP_FN uint32_t row_in(const numbering_chunk *c, uint32_t entry)
{
    return (entry & ((1U << c->row_bits) - 1)) - 1;
}

WHOLE_STEP void mark_parts(numbering_chunk c, span own)
{
    EACH_ITEM(i, own)
    {
        c.row_parts[i] = 0;
    }
    sync_lanes();
    for (row_cursor miss = rows_in_state(c.states, FIRST_ROW, own); next_row(&miss);) {
        uint64_t spread = (c.keys[miss.row] ^ c.seed) * UINT64_C(0xc2b2ae3d27d4eb4f);
        c.row_parts[miss.row] = (int8_t)(1 + ((spread >> 32) * c.parts >> 32));
    }
}

/* One span, whose items are the counts of the chunk's spans. */
WHOLE_STEP void start_tally(numbering_chunk c, span own)
{
    uint64_t misses = sum_of(c.firsts, own.first, own.end), size = 0;
    for (size_t stripe = lane(); c.ledger && stripe < c.ledger_stripes; stripe += LANES)
        size += (uint64_t)c.ledger[stripe * WS_LEDGER_STRIDE];
    sum_below(size, &size);
    uint64_t places = misses && !WS_ON_CPU ? places_for(misses, c.places_a_miss) : 0;
    const chunk_tally tally = {size, misses, 0, places, misses ? c.rows : 0, 0, 0};
    if (lane() == 0)
        *c.tally = tally;
}

WHOLE_STEP void empty_scratch(numbering_chunk c, span own)
{
    EACH_ITEM(i, own)
    {
        c.scratch[i] = 0;
    }
}

STEP_FN void mark_as_repeat(const numbering_chunk *c, uint64_t row, uint64_t place)
{
    c->states[row] = REPEAT;
    c->numbers[row] = place;
}

/* Of two rows with equal keys. */
STEP_FN bool have_same_record(const numbering_chunk *c, uint64_t row, uint64_t other)
{
    if (!c->records || !may_collide(&c->shape, c->keys[row]) ||
        are_same_records(&c->shape, c->records + row * c->shape.words, NULL,
                         c->records + other * c->shape.words, NULL))
        return true;
    set_flag(&c->notes->has_collisions);
    return false;
}

/* Returns the key's place, which is in the span `table`. Of two rows with one key, whichever
 * reaches the entry second marks the later one. An entry only falls, so a row that has seen an
 * earlier one there need not write. */
STEP_FN uint64_t enter_row(const numbering_chunk *c, span table, uint64_t row, uint64_t key)
{
    uint64_t places = table.end - table.first;
    uint64_t hash = scramble(key, c->seed), place = (hash >> 32) * places >> 32;
    uint32_t entry = (uint32_t)(hash >> 16 << c->row_bits) | (uint32_t)(row + 1), held;
    uint32_t *scratch = c->scratch + table.first;
    while ((held = store_if_empty(&scratch[place &= places - 1], entry)) &&
           ((held ^ entry) >> c->row_bits || c->keys[row_in(c, held)] != key ||
            !have_same_record(c, row, row_in(c, held))))
        place++;
    if (held > entry)
        held = store_if_less(&scratch[place], entry);
    if (held)
        mark_as_repeat(c, row_in(c, held > entry ? held : entry), table.first + place);
    return table.first + place;
}

/* Of the lanes that have one key, only the first goes to the scratch table. */
STEP_FN void enter_misses(const numbering_chunk *c, row_cursor miss, span table)
{
    while (next_row(&miss)) {
        uint64_t key = c->keys[miss.row];
        uint32_t peers = lanes_with_key(miss.lanes, key);
        uint64_t first = from_first_of(peers, miss.row);
        bool enters = is_first_of(peers) || !have_same_record(c, miss.row, first);
        uint64_t place = from_first_of(peers, enters ? enter_row(c, table, miss.row, key) : 0);
        if (!enters)
            mark_as_repeat(c, miss.row, place);
    }
}

/* On a GPU a span is some of the rows. On the CPU it is one part: it takes and empties its own
 * piece of the scratch table, and enters its own rows from the whole chunk. */
WHOLE_STEP void find_repeats(numbering_chunk c, span own)
{
    span table = {0, 0, WS_ON_CPU ? 0 : c.tally->places};
    const int8_t *states = c.parts > 1 ? c.row_parts : c.states;
    int8_t state = (int8_t)(c.parts > 1 ? own.number + 1 : (uint64_t)FIRST_ROW);
    if (WS_ON_CPU) {
        own.first = 0;
        own.end = c.rows;
        uint64_t misses = c.parts > 1 ? count_rows_in_state(states, state, own) : c.tally->misses;
        uint64_t places = misses ? places_for(misses, c.places_a_miss) : 0;
        table.first = add_to_word(&c.tally->places, places);
        table.end = table.first + places;
        empty_scratch(c, table);
    }
    enter_misses(&c, rows_in_state(states, state, own), table);
}

WHOLE_STEP void number_firsts(numbering_chunk c, span own)
{
    uint64_t before = sum_of(c.firsts, 0, own.number), size = c.tally->size;
    for (row_cursor first = rows_in_state(c.states, FIRST_ROW, own); next_row(&first);) {
        uint64_t rank = before + first.rank, key = c.keys[first.row];
        c.new_keys[rank] = key;
        c.new_numbers[rank] = c.numbers[first.row] = size + rank;
        if (key > c.largest_key)
            raise_wide_to(&c.tally->ranks_from_wide, c.rows - rank);
    }
    if (lane() == 0 && own.end == c.rows) {
        uint64_t new_keys = before + c.firsts[own.number];
        c.tally->new_keys = new_keys;
        c.tally->rows_with_repeats = new_keys < c.tally->misses ? c.rows : 0;
    }
}

WHOLE_STEP void number_repeats(numbering_chunk c, span own)
{
    for (row_cursor repeat = rows_in_state(c.states, REPEAT, own); next_row(&repeat);)
        c.numbers[repeat.row] = c.numbers[row_in(&c, c.scratch[c.numbers[repeat.row]])];
}

/* The sketch of the keys to come is kept in the scratch table's first entries. */
enum { SKETCH_BITS = 12, SKETCH_REGISTERS = 1 << SKETCH_BITS };

WHOLE_STEP void sketch_keys(numbering_chunk c, span own)
{
    EACH_ITEM(i, own)
    {
        prefetch_stream(c.keys + i);
        sketch_add(c.scratch, SKETCH_BITS, scramble(c.keys[i], c.seed));
    }
}

#endif
