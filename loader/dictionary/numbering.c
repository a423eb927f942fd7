/* Keys are numbered a chunk at a time. The chunk is queried, the keys that were missed are ranked
 * by their first rows, and they are then inserted with their numbers. So a query that runs
 * alongside never sees a number that is not final. */
#include "loader/dictionary/numbering.h"

#include "loader/dictionary/numberer.h"

/* So few keys then collide in the scratch table that its branches are predicted. */
enum { PLACES_A_MISS = 4 };

typedef struct numbering {
    workspace w;
    numberer *numberer;
    numbering_request asked;
    uint64_t first_number;
    /* An array that the steps cannot reach is staged: copied to or from a buffer that they can. */
    bool stages_keys, stages_numbers, stages_values, has_estimated;
    uint64_t *staged_keys, *staged_numbers;
    uint64_t *earlier_numbers; /* the last chunk's, which the deferred step still reads */
    numbering_chunk chunk;
    deferred_step totalling_last_chunk;
    uint64_t rows_given; /* to such steps so far */
    void *buffers;
} numbering;

static uint64_t places_for(uint64_t misses)
{
    uint64_t places = 64;
    while (places < PLACES_A_MISS * misses)
        places *= 2;
    return places;
}

/* Returns the one allocation that holds all the buffers. */
static void *take_buffers(numbering *job, uint64_t rows)
{
    numbering_chunk *c = &job->chunk;
    uint64_t sums = words_to_sum(spans_in(&job->w, rows));
    uint64_t scratch = places_for(rows) / 2, states = rows / 8 + STATES_AT_ONCE / 8 + 1;
    bool keeps_earlier = job->asked.totals.totals && job->w.tuning->serialises_conflicts;
    uint64_t arrays = 2U + job->stages_keys + job->stages_numbers + keeps_earlier;
    uint64_t *block =
        take_memory(&job->w, sizeof *block * (arrays * rows + sums + scratch + states));
    if (!block)
        return NULL;
    c->new_keys = block;
    c->new_numbers = block + rows;
    job->staged_keys = block + 2 * rows;
    job->staged_numbers = block + (arrays - 1) * rows;
    job->earlier_numbers = job->staged_numbers - keeps_earlier * rows;
    c->firsts = block + arrays * rows;
    c->scratch = (uint32_t *)(void *)(c->firsts + sums);
    c->states = (int8_t *)(c->firsts + sums + scratch);
    return block;
}

static void run_on_chunk(numbering *job, step_kind kind, uint64_t count, uint64_t span_items)
{
    run_step(&job->w, (step){kind, count, span_items, {.chunk = job->chunk}});
}

static uint64_t count_first_rows(numbering *job, uint64_t rows)
{
    uint64_t spans = spans_in(&job->w, rows);
    run_on_chunk(job, COUNT_FIRSTS, rows, 0);
    sum_in_place(&job->w, job->chunk.firsts, spans);
    return read_word(&job->w, job->chunk.firsts + spans);
}

/* Returns how many keys are new. */
static uint64_t rank_misses(numbering *job, uint64_t rows)
{
    uint64_t misses = count_first_rows(job, rows);
    if (misses == 0)
        return 0;
    job->chunk.places = places_for(misses);
    run_on_chunk(job, EMPTY_SCRATCH, job->chunk.places,
                 conflicting_span(&job->w, job->chunk.places));
    run_on_chunk(job, FIND_REPEATS, rows, conflicting_span(&job->w, rows));
    uint64_t new_count = count_first_rows(job, rows);
    run_on_chunk(job, NUMBER_FIRSTS, rows, 0);
    if (new_count < misses)
        run_on_chunk(job, NUMBER_REPEATS, rows, 0);
    return new_count;
}

/* It is right to within about 2%. */
static uint64_t estimate_distinct(numbering *job, const uint64_t *keys, uint64_t rows)
{
    uint32_t registers[SKETCH_REGISTERS] = {0};
    job->chunk.keys = keys;
    run_on_chunk(job, EMPTY_SCRATCH, SKETCH_REGISTERS, 0);
    run_on_chunk(job, SKETCH_KEYS, rows, 0);
    copy_bytes(&job->w, registers, job->chunk.scratch, sizeof registers);
    return sketch_estimate(registers, SKETCH_BITS);
}

/* One pass over the keys to come costs far less than the doublings that it saves. */
static void reserve_for_rest(numbering *job, uint64_t next_row, uint64_t new_count)
{
    const ws_config *config = job->w.attached->config;
    uint64_t rest = job->asked.rows - next_row, size = job->chunk.next_number + new_count;
    uint64_t capacity = table_capacity(job->w.table);
    if (size <= capacity || !(config->flags & WS_FLAG_GROW) || job->has_estimated ||
        rest < 4 * size || new_count < SKETCH_REGISTERS ||
        !is_within_reach(&job->w, job->asked.keys))
        return;
    job->has_estimated = true;
    uint64_t estimate = estimate_distinct(job, job->asked.keys + next_row, rest);
    uint64_t wanted = size + smaller_of(estimate + estimate / 16, rest);
    if (config->max_capacity)
        wanted = smaller_of(wanted, config->max_capacity);
    if (job->w.status == WS_OK && wanted > 2 * capacity)
        (void)ws_reserve(job->w.table, wanted); /* if this fails, the table grows step by step */
}

/* Lowers `*count` to the new keys before the first that is too wide for the design. */
static ws_status stop_at_wide_key(numbering *job, uint64_t *count)
{
    if (table_limits(job->w.table).key_bits == 64)
        return WS_OK;
    uint64_t narrow;
    ws_status status = ws_convert(job->w.table, *count,
                                  (ws_column){job->chunk.new_keys, sizeof(uint64_t), WS_TYPE_U64},
                                  (ws_column){NULL, sizeof(uint32_t), WS_TYPE_U32}, &narrow);
    *count = status == WS_OK || status == WS_ERR_INVALID ? narrow : 0;
    return status != WS_ERR_INVALID
               ? status
               : fail(status, "a key does not fit %s, which holds keys below 2^32",
                      job->w.attached->plugin->name);
}

/* Inserts as many as fit, in the order of their numbers, and fails if that is not all. A key's
 * total and its place in `new_keys` are written first, so that no failure leaves it without them.
 */
static void insert_new_keys(numbering *job, uint64_t count)
{
    numbering_chunk *c = &job->chunk;
    first_failure refusal;
    refusal.status = WS_OK; /* its text is too large to clear for every chunk */
    keep_if_first(&refusal, stop_at_wide_key(job, &count));
    keep_if_first(&refusal, table_make_room(job->w.table, c->next_number, &count));
    totalling new_totals = job->asked.totals;
    new_totals.first_new = c->next_number;
    if (new_totals.totals)
        run_step_unasked(&job->w, (step){START_TOTALS, count, 0, {.totals = new_totals}});
    if (job->asked.new_keys)
        copy_bytes(&job->w, job->asked.new_keys + (c->next_number - job->first_number), c->new_keys,
                   count * sizeof *c->new_keys);
    if (job->w.status != WS_OK)
        return;
    insertion done;
    numberer_begin_inserting(job->numberer);
    job->w.status = table_insert_prefix(
        job->w.table, (new_pairs){count, c->new_keys, c->new_numbers, c->states}, &done);
    numberer_end_inserting(job->numberer, done.may_have_gaps);
    c->next_number += done.count;
    if (job->w.status == WS_OK)
        job->w.status = report_failure(&refusal);
}

static void number_chunk(numbering *job, uint64_t first, uint64_t rows)
{
    numbering_chunk *c = &job->chunk;
    c->keys = job->stages_keys ? job->staged_keys : job->asked.keys + first;
    c->numbers = job->stages_numbers ? job->staged_numbers : job->asked.numbers + first;
    if (job->stages_keys)
        copy_bytes(&job->w, job->staged_keys, job->asked.keys + first, rows * sizeof *c->keys);
    query_rows(&job->w, rows, c->keys, c->numbers, c->states, &job->totalling_last_chunk);
    uint64_t new_count = rank_misses(job, rows);
    if (job->stages_numbers && job->asked.numbers)
        copy_bytes(&job->w, job->asked.numbers + first, c->numbers, rows * sizeof *c->numbers);
    if (job->w.status != WS_OK || new_count == 0)
        return;
    reserve_for_rest(job, first + rows, new_count);
    if (job->w.status == WS_OK)
        insert_new_keys(job, new_count);
}

/* Aggregates a chunk's values. The step is deferred, to run beside the next chunk's query. */
static void total_chunk(numbering *job, uint64_t first, uint64_t rows)
{
    totalling t = job->asked.totals;
    t.numbers = job->chunk.numbers;
    t.values = job->asked.values ? job->asked.values + first : NULL;
    t.first_new = job->chunk.next_number;
    if (job->stages_values) {
        /* The keys have gone in, so their buffer is free. */
        copy_bytes(&job->w, job->chunk.new_keys, t.values, rows * sizeof *t.values);
        t.values = job->chunk.new_keys;
    }
    if (job->w.status != WS_OK)
        return;
    job->totalling_last_chunk =
        (deferred_step){{TOTAL_VALUES, rows, conflicting_span(&job->w, rows), {.totals = t}}, true};
    job->rows_given = first + rows;
    job->staged_numbers = job->earlier_numbers;
    job->earlier_numbers = job->chunk.numbers;
}

static ws_status number_all_chunks(void *context)
{
    numbering *job = context;
    if ((job->w.status = numberer_acquire(job->w.table, &job->numberer)) != WS_OK)
        return job->w.status;
    job->w.status = table_size(job->w.table, &job->first_number);
    job->chunk.next_number = job->first_number;
    job->chunk.seed = job->w.attached->config->seed;
    job->stages_keys =
        !is_within_reach(&job->w, job->asked.keys) || job->asked.keys == job->asked.numbers;
    job->stages_numbers = !job->asked.numbers || !is_within_reach(&job->w, job->asked.numbers);
    job->stages_values = !is_within_reach(&job->w, job->asked.values);
    require_within_reach(&job->w, "ws_group_batch", "the totals", job->asked.totals.totals);
    uint64_t most = smaller_of(job->asked.rows, chunk_rows(&job->w));
    job->buffers = take_buffers(job, most);
    for (uint64_t first = 0; job->w.status == WS_OK && first < job->asked.rows; first += most) {
        uint64_t rows = smaller_of(job->asked.rows - first, most);
        number_chunk(job, first, rows);
        if (job->asked.totals.totals)
            total_chunk(job, first, rows);
    }
    run_deferred_step(&job->w, &job->totalling_last_chunk);
    return finish_work(&job->w);
}

/* It also runs if the user's should_stop throws, so it is what tells the caller how far we got. */
static void end_numbering(void *context)
{
    numbering *job = context;
    const deferred_step *last = &job->totalling_last_chunk;
    give_memory(&job->w, job->buffers);
    if (job->numberer)
        numberer_release(job->numberer);
    *job->asked.new_count = job->chunk.next_number - job->first_number;
    if (job->asked.next_row)
        *job->asked.next_row += job->rows_given - (last->is_pending ? last->work.count : 0);
}

ws_status number_keys(ws_table *table, const numbering_request *request)
{
    numbering job = {.w = workspace_of(table), .asked = *request};
    return run_long_call(number_all_chunks, end_numbering, &job);
}
