#include "loader/dictionary/ranking.h"

/* Fewer misses than this are entered before a second thread would have begun. */
enum { LEAST_IN_A_PART = 2048 };

static uint32_t most_parts(const workspace *w, uint64_t misses)
{
    uint64_t threads = w->tuning->serialises_conflicts ? w->attached->config->threads : 1;
    return (uint32_t)larger_of(
        1, smaller_of(smaller_of(threads, MOST_PARTS), misses / LEAST_IN_A_PART));
}

/* Each part rounds its own places up to a power of two. */
static uint64_t scratch_words(const workspace *w, uint64_t rows)
{
    uint64_t parts = most_parts(w, rows), each = w->tuning->places_a_miss;
    return (parts > 1 ? 2 * each * rows + parts * FEWEST_PLACES
                      : places_for(rows, (uint32_t)each)) /
           2;
}

uint64_t ranking_words(const workspace *w, uint64_t rows)
{
    uint64_t state_arrays = most_parts(w, rows) > 1 ? 2 : 1;
    return most_counted_spans(w, rows) + scratch_words(w, rows) +
           state_arrays * bytes_of_states(rows) / sizeof(uint64_t);
}

void prepare_ranking(const workspace *w, numbering_chunk *c, uint64_t rows, uint64_t *words)
{
    c->seed = w->attached->config->seed;
    c->places_a_miss = w->tuning->places_a_miss;
    c->firsts = words;
    words += most_counted_spans(w, rows);
    c->scratch = (uint32_t *)(void *)words;
    c->states = (int8_t *)(words + scratch_words(w, rows));
    c->row_parts = c->states + bytes_of_states(rows);
}

static void mark_repeats_by_parts(workspace *w, numbering_chunk *c)
{
    uint64_t misses = w->status == WS_OK ? c->tally->misses : 0;
    uint64_t effort = misses * (2 * SHARE / LEAST_IN_A_PART);
    if (misses == 0)
        return;
    c->parts = most_parts(w, misses);
    if (c->parts > 1)
        run_step(w, (step){MARK_PARTS, c->rows, 0, .of.chunk = *c, .effort = effort});
    run_step(w, (step){FIND_REPEATS, c->parts, 1, .of.chunk = *c, .effort = effort});
}

void mark_repeats(workspace *w, numbering_chunk *c)
{
    uint64_t rows = c->rows, span_items = counted_span(w, rows);
    uint64_t spans = divide_up(rows, span_items);
    c->row_bits = 64 - leading_zeros(rows);
    c->parts = 1;
    run_step_unasked(w, (step){COUNT_IN_STATE, rows, span_items, .of.listed = first_rows_of(c)});
    run_step_unasked(w, (step){START_TALLY, spans, spans, .of.chunk = *c});
    if (w->tuning->serialises_conflicts) {
        mark_repeats_by_parts(w, c);
        return;
    }
    run_step(w, (step){EMPTY_SCRATCH, places_for(rows, c->places_a_miss), 0, .of.chunk = *c,
                       .limit = &c->tally->places});
    run_step(w,
             (step){FIND_REPEATS, rows, 0, .of.chunk = *c, .limit = &c->tally->rows_with_misses});
}

void begin_estimate(workspace *w, const numbering_chunk *c)
{
    run_step(w, (step){EMPTY_SCRATCH, SKETCH_REGISTERS, 0, .of.chunk = *c});
}

void add_to_estimate(workspace *w, const numbering_chunk *c, const uint64_t *keys, uint64_t count)
{
    step sketching = {SKETCH_KEYS, count, 0, .of.chunk = *c};
    sketching.of.chunk.keys = keys;
    run_step(w, sketching);
}

uint64_t end_estimate(workspace *w, const numbering_chunk *c)
{
    uint32_t registers[SKETCH_REGISTERS];
    read_bytes(w, registers, c->scratch, sizeof registers);
    return sketch_estimate(registers, SKETCH_BITS);
}
