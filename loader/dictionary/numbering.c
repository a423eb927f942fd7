/* Keys are numbered a chunk at a time. The chunk is queried, the keys that were missed are ranked
 * by their first rows, and they are then inserted with their numbers. So a query that runs
 * alongside never sees a number that is not final. */
#include "loader/dictionary/numbering.h"

#include "loader/dictionary/numberer.h"
#include "loader/dictionary/ranking.h"
#include "loader/dictionary/totals.h"
#include "loader/system/interrupt.h"

/* Of scratch memory, with every array that a chunk may need and its largest scratch table. */
enum { MOST_BYTES_A_ROW = 4 * sizeof(uint64_t) + RANKING_BYTES_A_ROW };

typedef struct numbering {
    workspace w;
    numberer *numberer;
    numbering_request asked;
    size_t *new_count;
    uint64_t first_number, next_number; /* both 0 until the first chunk's tally is read */
    /* An array that the steps cannot reach is staged: copied to or from a buffer that they can. */
    bool stages_keys, stages_numbers, stages_values, has_estimated, has_read_size;
    uint64_t *staged_keys, *staged_numbers;
    uint64_t *earlier_numbers; /* the last chunk's, which the deferred step still reads */
    numbering_chunk chunk;
    deferred_step totalling_last_chunk;
    uint64_t rows_given, rows_deferred; /* to such steps so far, and to the last of them */
    void *buffers;
    uint64_t most_rows; /* of a chunk */
} numbering;

/* One allocation holds them all. */
static void try_to_take_buffers(numbering *job)
{
    numbering_chunk *c = &job->chunk;
    uint64_t rows = job->most_rows;
    bool keeps_earlier = job->asked.totals.totals && job->w.tuning->serialises_conflicts;
    uint64_t arrays = 2U + job->stages_keys + job->stages_numbers + keeps_earlier;
    uint64_t words = FEW_TOTALS + arrays * rows + ranking_words(&job->w, rows);
    if (!(job->buffers = take_memory(&job->w, sizeof *c->tally + sizeof(uint64_t) * words, 0)))
        return;
    c->tally = job->buffers;
    c->new_numbers = (uint64_t *)(void *)(c->tally + 1); /* and then the parts of few totals */
    uint64_t *block = c->new_numbers + FEW_TOTALS;
    c->new_keys = block + rows;
    job->staged_keys = block + 2 * rows;
    job->staged_numbers = block + (arrays - 1) * rows;
    job->earlier_numbers = job->staged_numbers - keeps_earlier * rows;
    prepare_ranking(&job->w, c, rows, block + arrays * rows);
}

static void take_buffers(numbering *job)
{
    give_memory(&job->w, job->buffers);
    do
        try_to_take_buffers(job);
    while (can_try_fewer(&job->w, &job->most_rows));
}

static void run_on_chunk(numbering *job, step_kind kind, uint64_t count, uint64_t span_items,
                         const uint64_t *limit)
{
    run_step(&job->w, (step){kind, count, span_items, .of.chunk = job->chunk, .limit = limit});
}

/* Numbers the rows that the query missed, and returns what that came to. */
static chunk_tally rank_misses(numbering *job)
{
    workspace *w = &job->w;
    numbering_chunk *c = &job->chunk;
    const chunk_tally *so_far = c->tally;
    uint64_t rows = c->rows, span_items = counted_span(w, rows);
    if (w->status == WS_OK)
        w->status = check_interrupt();
    if (w->status == WS_OK)
        w->status = table_ledger(w->table, &c->ledger);
    mark_repeats(w, c);
    run_step(w, (step){COUNT_IN_STATE, rows, span_items, .of.listed = first_rows_of(c),
                       .limit = &so_far->rows_with_misses});
    run_on_chunk(job, NUMBER_FIRSTS, rows, span_items, &so_far->rows_with_misses);
    run_on_chunk(job, NUMBER_REPEATS, rows, 0, &so_far->rows_with_repeats);
    chunk_tally tally;
    read_bytes(w, &tally, so_far, sizeof tally);
    if (w->status == WS_OK && !job->has_read_size) {
        job->first_number = job->next_number = tally.size;
        job->has_read_size = true;
    }
    return tally;
}

/* One pass over the keys to come costs far less than the doublings that it saves. */
static void reserve_for_rest(numbering *job, uint64_t next_row, uint64_t new_count)
{
    const ws_config *config = job->w.attached->config;
    uint64_t rest = job->asked.rows - next_row, size = job->next_number + new_count;
    uint64_t capacity = table_capacity(job->w.table);
    if (size <= capacity || !(config->flags & WS_FLAG_GROW) || job->has_estimated ||
        rest < 4 * size || new_count < SKETCH_REGISTERS ||
        !is_within_reach(&job->w, job->asked.keys))
        return;
    job->has_estimated = true;
    begin_estimate(&job->w, &job->chunk);
    add_to_estimate(&job->w, &job->chunk, job->asked.keys + next_row, rest);
    uint64_t estimate = end_estimate(&job->w, &job->chunk);
    uint64_t wanted = size + smaller_of(estimate + estimate / 16, rest);
    if (config->max_capacity)
        wanted = smaller_of(wanted, config->max_capacity);
    if (job->w.status == WS_OK && wanted > 2 * capacity)
        (void)ws_reserve(job->w.table, wanted); /* if this fails, the table grows step by step */
}

/* Lowers `*count` to the new keys before the first that is too wide for the design. */
static ws_status stop_at_wide_key(const numbering *job, chunk_tally tally, uint64_t *count)
{
    if (tally.ranks_from_wide == 0)
        return WS_OK;
    *count = job->chunk.rows - tally.ranks_from_wide;
    return fail(WS_ERR_INVALID, "a key does not fit %s, which holds keys below 2^32",
                job->w.attached->plugin->name);
}

/* A key's total and its place in `new_keys` are written first, so that no failure leaves it without
 * them. */
static void insert_new_keys(numbering *job, uint64_t count)
{
    numbering_chunk *c = &job->chunk;
    totalling new_totals = job->asked.totals;
    new_totals.first_new = job->next_number;
    if (new_totals.totals)
        run_step_unasked(&job->w, (step){START_TOTALS, count, 0, .of.totals = new_totals});
    if (job->asked.new_keys)
        copy_bytes(&job->w, job->asked.new_keys + (job->next_number - job->first_number),
                   c->new_keys, count * sizeof *c->new_keys);
    if (job->w.status != WS_OK || count == 0)
        return;
    insertion done;
    numberer_begin_inserting(job->numberer);
    job->w.status = table_insert_prefix(
        job->w.table, (new_pairs){count, c->new_keys, c->new_numbers, c->states}, &done);
    numberer_end_inserting(job->numberer, done.may_have_gaps);
    job->w.has_work_in_order = job->w.status != WS_OK; /* since the insert has waited */
    job->next_number += done.count;
}

/* A chunk's buffers may be all that keeps the table from growing. If so, this takes smaller ones,
 * and leaves the chunk's rows to be numbered again. */
static bool makes_way_for_growth(numbering *job, uint64_t first)
{
    if (!halve_chunk(&job->w, &job->most_rows))
        return false;
    if (job->asked.keys == job->asked.numbers)
        copy_bytes(&job->w, job->asked.numbers + first, job->staged_keys,
                   job->chunk.rows * sizeof *job->staged_keys);
    take_buffers(job);
    return true;
}

/* Inserts as many new keys as fit, in the order of their numbers, and fails if that is not all.
 * Returns false if the chunk must be begun again. */
static bool admit_new_keys(numbering *job, uint64_t first, chunk_tally tally)
{
    uint64_t count = tally.new_keys;
    first_failure refusal;
    refusal.status = WS_OK; /* its text is too large to clear for every chunk */
    keep_if_first(&refusal, stop_at_wide_key(job, tally, &count));
    ws_status growth = table_make_room(job->w.table, job->next_number, &count);
    if (growth == WS_ERR_MEMORY && makes_way_for_growth(job, first))
        return false;
    keep_if_first(&refusal, growth);
    insert_new_keys(job, count);
    if (job->w.status == WS_OK)
        job->w.status = report_failure(&refusal);
    return true;
}

/* Returns false if the chunk must be begun again. */
static bool number_chunk(numbering *job, uint64_t first, uint64_t rows)
{
    numbering_chunk *c = &job->chunk;
    c->rows = rows;
    c->keys = job->stages_keys ? job->staged_keys : job->asked.keys + first;
    c->numbers = job->stages_numbers ? job->staged_numbers : job->asked.numbers + first;
    if (job->stages_keys)
        copy_bytes(&job->w, job->staged_keys, job->asked.keys + first, rows * sizeof *c->keys);
    query_rows(&job->w, rows, c->keys, c->numbers, c->states, &job->totalling_last_chunk);
    chunk_tally tally = rank_misses(job);
    if (job->stages_numbers && job->asked.numbers)
        copy_bytes(&job->w, job->asked.numbers + first, c->numbers, rows * sizeof *c->numbers);
    if (job->w.status == WS_OK && tally.new_keys > 0)
        reserve_for_rest(job, first + rows, tally.new_keys);
    return job->w.status != WS_OK || tally.new_keys == 0 || admit_new_keys(job, first, tally);
}

/* Aggregates a chunk's values. The step is deferred, to run beside the next chunk's query. */
static void total_chunk(numbering *job, uint64_t first, uint64_t rows)
{
    totalling t = job->asked.totals;
    t.numbers = job->chunk.numbers;
    t.values = job->asked.values ? job->asked.values + first : NULL;
    t.first_new = job->next_number;
    if (job->stages_values) {
        /* The keys have gone in, so their buffer is free. */
        copy_bytes(&job->w, job->chunk.new_keys, t.values, rows * sizeof *t.values);
        t.values = job->chunk.new_keys;
    }
    step last = prepare_to_total(&job->w, &job->chunk, t);
    if (job->w.status != WS_OK)
        return;
    job->totalling_last_chunk = (deferred_step){last, true};
    job->rows_given = first + rows;
    job->rows_deferred = rows;
    job->staged_numbers = job->earlier_numbers;
    job->earlier_numbers = job->chunk.numbers;
}

static void prepare(numbering *job)
{
    workspace *w = &job->w;
    if (!has_callers_stream())
        w->status = w->backend->wait_for_others(w->attached);
    job->chunk.ledger_stripes = w->attached->ledger_stripes;
    job->chunk.largest_key = UINT64_MAX >> (64 - table_limits(w->table).key_bits);
    job->stages_keys =
        !is_within_reach(w, job->asked.keys) || job->asked.keys == job->asked.numbers;
    job->stages_numbers = !job->asked.numbers || !is_within_reach(w, job->asked.numbers);
    job->stages_values = !is_within_reach(w, job->asked.values);
    require_within_reach(w, "ws_group_batch", "the totals", job->asked.totals.totals);
    job->most_rows = chunk_rows(w, job->asked.rows, MOST_BYTES_A_ROW);
    take_buffers(job);
}

static ws_status number_all_chunks(void *context)
{
    numbering *job = context;
    if ((job->w.status = numberer_acquire(job->w.table, &job->numberer)) != WS_OK)
        return job->w.status;
    prepare(job);
    for (uint64_t first = 0; job->w.status == WS_OK && first < job->asked.rows;) {
        uint64_t rows = smaller_of(job->asked.rows - first, job->most_rows);
        uint64_t if_empty = first_chunk_rows(&job->w, rows, job->asked.rows);
        if (first == 0 && if_empty < rows && ws_size(job->w.table) == 0)
            rows = if_empty;
        if (!number_chunk(job, first, rows))
            continue;
        if (job->asked.totals.totals)
            total_chunk(job, first, rows);
        first += rows;
    }
    run_deferred_step(&job->w, &job->totalling_last_chunk);
    return finish_work(&job->w);
}

/* It also runs if the user's should_stop throws, so it is what tells the caller how far we got. */
static void end_numbering(void *context)
{
    numbering *job = context;
    give_memory(&job->w, job->buffers);
    (void)finish_work(&job->w);
    if (job->numberer)
        numberer_release(job->numberer);
    *job->new_count = job->next_number - job->first_number;
    if (job->asked.next_row)
        *job->asked.next_row +=
            job->rows_given - (job->totalling_last_chunk.is_pending ? job->rows_deferred : 0);
}

static ws_status check_can_number(const char *call, ws_table *table)
{
    const attachment *at = table_attachment(table);
    if (!(at->config->flags & WS_FLAG_INSERT_ONLY))
        return fail(WS_ERR_UNSUPPORTED, "%s needs a table opened with WS_FLAG_INSERT_ONLY", call);
    if (table_limits(table).value_bits == 0)
        return fail(WS_ERR_UNSUPPORTED, "%s: %s is a set, with no values to keep numbers in", call,
                    at->plugin->name);
    return WS_OK;
}

ws_status number_keys(const char *call, ws_table *table, numbering_request request,
                      size_t *new_count)
{
    *new_count = 0;
    if (!table)
        return fail(WS_ERR_INVALID, "%s: the table is NULL", call);
    ws_status status = check_can_number(call, table);
    if (status == WS_OK)
        status = check_rows(call, request.rows, request.keys);
    if (status != WS_OK || request.rows == 0)
        return status;
    numbering job = {.w = workspace_of(table), .asked = request, .new_count = new_count};
    return run_long_call(number_all_chunks, end_numbering, &job);
}
