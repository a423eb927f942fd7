/* Numbering, and grouping by it. A chunk is queried, the keys that it missed are
 * ranked, and they are inserted with their numbers, so a query never sees one that is not final. */
#include "loader/index/workspace.h"
#include "loader/table/forked.h"
#include "loader/table/generations.h"
#include "loader/table/growth.h"
#include "loader/table/keyed.h"

/* So few collide that the scratch table's branches are predicted. */
enum { PLACES_A_MISS = 4 };

typedef struct numbering {
    workspace w;
    const uint64_t *keys;
    uint64_t *numbers, *new_keys;
    uint64_t rows, first_number;
    bool stages_keys, stages_numbers, stages_values, has_estimated;
    uint64_t *staged_keys, *staged_numbers, *earlier_numbers;
    numbering_chunk chunk;
    const uint64_t *values;
    totalling totals; /* its array is NULL unless the call groups */
    step chores[2];   /* that total the last chunk */
    size_t chore_count;
} numbering;

static uint64_t places_for(uint64_t misses)
{
    uint64_t places = 64;
    while (places < PLACES_A_MISS * misses)
        places *= 2;
    return places;
}

/* Returns the one block that holds them all. */
static void *take_buffers(numbering *job, uint64_t rows)
{
    numbering_chunk *c = &job->chunk;
    uint64_t sums = words_to_sum(tiles_of(rows, usual_tile(job->w.table)));
    uint64_t scratch = places_for(rows) / 2, marks = rows / 8 + MARKS_AT_ONCE / 8 + 1;
    bool keeps_earlier = job->totals.totals && is_on_cpu(job->w.table);
    uint64_t arrays = 2U + job->stages_keys + job->stages_numbers + keeps_earlier;
    uint64_t *block =
        take_memory(&job->w, sizeof *block * (arrays * rows + sums + scratch + marks));
    if (!block)
        return NULL;
    c->new_keys = block;
    c->new_numbers = block + rows;
    job->staged_keys = block + 2 * rows;
    job->staged_numbers = block + (arrays - 1) * rows;
    job->earlier_numbers = job->staged_numbers - keeps_earlier * rows;
    c->firsts = block + arrays * rows;
    c->scratch = (uint32_t *)(void *)(c->firsts + sums);
    c->marks = (int8_t *)(c->firsts + sums + scratch);
    return block;
}

static void run_on_chunk(numbering *job, step_kind kind, uint64_t count, uint64_t tile_items)
{
    run_step(&job->w, (step){kind, count, tile_items, {.chunk = job->chunk}});
}

static uint64_t count_first_rows(numbering *job, uint64_t rows)
{
    uint64_t tiles = tiles_of(rows, usual_tile(job->w.table));
    run_on_chunk(job, COUNT_FIRSTS, rows, 0);
    sum_in_place(&job->w, job->chunk.firsts, tiles);
    return read_word(&job->w, job->chunk.firsts + tiles);
}

/* Returns how many keys are new. */
static uint64_t rank_misses(numbering *job, uint64_t rows)
{
    uint64_t misses = count_first_rows(job, rows);
    if (misses == 0)
        return 0;
    job->chunk.places = places_for(misses);
    run_on_chunk(job, EMPTY_SCRATCH, job->chunk.places,
                 is_on_cpu(job->w.table) ? job->chunk.places : 0);
    run_on_chunk(job, MARK_REPEATS, rows, is_on_cpu(job->w.table) ? rows : 0);
    uint64_t new_count = count_first_rows(job, rows);
    run_on_chunk(job, NUMBER_FIRSTS, rows, 0);
    if (new_count < misses)
        run_on_chunk(job, NUMBER_REPEATS, rows, 0);
    return new_count;
}

/* Within about 2%, of many thousands or more. */
static uint64_t estimate_distinct(numbering *job, const uint64_t *keys, uint64_t rows)
{
    uint32_t registers[SKETCH_REGISTERS] = {0};
    job->chunk.keys = keys;
    run_on_chunk(job, EMPTY_SCRATCH, SKETCH_REGISTERS, 0);
    run_on_chunk(job, SKETCH_KEYS, rows, 0);
    copy_bytes(&job->w, registers, job->chunk.scratch, sizeof registers);
    double sum = 0;
    for (size_t i = 0; i < SKETCH_REGISTERS; i++)
        sum += 0x1p-63 * (double)(UINT64_C(1) << 63 >> (registers[i] & 63));
    return (uint64_t)(0.7213 * SKETCH_REGISTERS * SKETCH_REGISTERS / sum);
}

/* One pass over the keys to come costs far less than the doublings that it saves. */
static void reserve_for_rest(numbering *job, uint64_t next_row, uint64_t new_count,
                             uint64_t capacity)
{
    ws_table *table = job->w.table;
    uint64_t rest = job->rows - next_row, size = job->chunk.next_number + new_count;
    if (!grows(table) || job->has_estimated || rest < 4 * size || new_count < SKETCH_REGISTERS ||
        !is_within_reach(&job->w, job->keys))
        return;
    job->has_estimated = true;
    uint64_t estimate = estimate_distinct(job, job->keys + next_row, rest);
    uint64_t wanted = size + smaller_of(estimate + estimate / 16, rest);
    if (table->config.max_capacity)
        wanted = smaller_of(wanted, table->config.max_capacity);
    if (job->w.status == WS_OK && wanted > 2 * capacity)
        (void)ws_reserve(table, wanted); /* growth has the last word */
}

/* A plugin refused a key that had room, so those after it must go, or they would leave a gap. Gives
 * how many stay. */
static uint64_t take_back_after_gap(numbering *job, uint64_t count)
{
    ws_table *table = job->w.table;
    int8_t results[SHARE];
    uint64_t kept = 0;
    for (; kept < count; kept++) {
        if (kept % SHARE == 0)
            copy_bytes(&job->w, results, job->chunk.marks + kept, smaller_of(count - kept, SHARE));
        if (job->w.status != WS_OK || results[kept % SHARE] < 0)
            break;
    }
    ws_batch erases = {.size = sizeof erases,
                       .op = WS_OP_ERASE,
                       .count = count - kept,
                       .keys = job->chunk.new_keys + kept};
    batch_outcome outcome = {WS_OK, 0};
    gate_pass pass = gate_enter(&table->gate);
    ws_view view = current_storage(table)->view;
    view.flags &= ~(uint32_t)WS_FLAG_INSERT_ONLY;
    if (job->w.status == WS_OK && erases.count > 0)
        job->w.status =
            table->backend->run(&table->attached, &view, &erases, RUN_BLOCKING, &outcome);
    gate_leave(&table->gate, pass, 0);
    return kept;
}

/* As many as fit, in order. Returns why the rest did not. */
static ws_status insert_new_keys(numbering *job, uint64_t next_row, uint64_t count)
{
    ws_table *table = job->w.table;
    numbering_chunk *c = &job->chunk;
    uint64_t capacity = describe_storage(table).capacity, room = count;
    ws_status refusal = WS_OK;
    if (c->next_number + count > capacity) {
        reserve_for_rest(job, next_row, count, capacity);
        refusal = make_room_for(table, count, &room);
    }
    count = smaller_of(count, room);
    ws_status status = job->w.status;
    if (status == WS_OK)
        status = insert_new_batch(table, count, c->new_keys, c->new_numbers, c->marks);
    if (status == WS_ERR_FULL || status == WS_ERR_MEMORY)
        count = take_back_after_gap(job, count);
    else if (status != WS_OK)
        return status;
    if (job->new_keys)
        copy_bytes(&job->w, job->new_keys + (c->next_number - job->first_number), c->new_keys,
                   count * sizeof *c->new_keys);
    c->next_number += count;
    return status != WS_OK ? status : refusal;
}

static void number_chunk(numbering *job, uint64_t first, uint64_t rows)
{
    numbering_chunk *c = &job->chunk;
    c->keys = job->stages_keys ? job->staged_keys : job->keys + first;
    c->numbers = job->stages_numbers ? job->staged_numbers : job->numbers + first;
    if (job->stages_keys)
        copy_bytes(&job->w, job->staged_keys, job->keys + first, rows * sizeof *c->keys);
    ws_batch queries = {.size = sizeof queries,
                        .op = WS_OP_QUERY,
                        .count = rows,
                        .keys = c->keys,
                        .answers = c->numbers,
                        .results = c->marks};
    query_beside(&job->w, queries, job->chores, job->chore_count);
    uint64_t new_count = rank_misses(job, rows);
    if (job->stages_numbers && job->numbers)
        copy_bytes(&job->w, job->numbers + first, c->numbers, rows * sizeof *c->numbers);
    if (job->w.status != WS_OK || new_count == 0)
        return;
    __atomic_store_n(&job->w.table->is_numbering, true, __ATOMIC_SEQ_CST);
    ws_status status = insert_new_keys(job, first + rows, new_count);
    __atomic_store_n(&job->w.table->is_numbering, false, __ATOMIC_SEQ_CST);
    job->w.status = job->w.status == WS_OK ? status : job->w.status;
}

/* Leaves the work as chores, to be done beside the next chunk's query. */
static void total_chunk(numbering *job, uint64_t first, uint64_t rows)
{
    totalling *t = &job->totals;
    t->numbers = job->chunk.numbers;
    t->values = job->values ? job->values + first : NULL;
    if (job->stages_values) {
        /* The keys have gone in, so their buffer is free. */
        copy_bytes(&job->w, job->chunk.new_keys, t->values, rows * sizeof *t->values);
        t->values = job->chunk.new_keys;
    }
    job->chores[0] = (step){START_TOTALS, job->chunk.next_number - t->first_new, 0, {.totals = *t}};
    t->first_new = job->chunk.next_number;
    job->chores[1] = (step){TOTAL_VALUES, rows, is_on_cpu(job->w.table) ? rows : 0, {.totals = *t}};
    job->chore_count = 2;
    job->staged_numbers = job->earlier_numbers;
    job->earlier_numbers = job->chunk.numbers;
}

static ws_status number_in_turn(numbering *job)
{
    ws_table *table = job->w.table;
    if (table->has_gaps)
        return fail(WS_ERR_UNSUPPORTED,
                    "the process forked while keys were being numbered in this "
                    "table, so its numbers may have gaps; clear it, or open another");
    job->w.status = mend_if_torn(table);
    if (job->w.status == WS_OK)
        job->w.status = count_keys(table, &job->first_number);
    job->chunk.next_number = job->totals.first_new = job->first_number;
    job->chunk.seed = table->config.seed;
    job->stages_keys = !is_within_reach(&job->w, job->keys) || job->keys == job->numbers;
    job->stages_numbers = !job->numbers || !is_within_reach(&job->w, job->numbers);
    job->stages_values = !is_within_reach(&job->w, job->values);
    require_within_reach(&job->w, "ws_group_batch", "the totals", job->totals.totals);
    uint64_t most = smaller_of(job->rows, chunk_rows(table));
    void *block = take_buffers(job, most);
    for (uint64_t first = 0; job->w.status == WS_OK && first < job->rows; first += most) {
        uint64_t rows = smaller_of(job->rows - first, most);
        number_chunk(job, first, rows);
        if (job->totals.totals)
            total_chunk(job, first, rows);
    }
    for (size_t i = 0; i < job->chore_count; i++)
        run_step(&job->w, job->chores[i]);
    ws_status status = finish_work(&job->w);
    give_memory(&job->w, block);
    return status;
}

static ws_status number(const char *call, numbering *job)
{
    ws_table *table = job->w.table;
    if (!table)
        return fail(WS_ERR_INVALID, "%s: the table is NULL", call);
    if (!(table->config.flags & WS_FLAG_INSERT_ONLY))
        return fail(WS_ERR_UNSUPPORTED, "%s needs a table opened with WS_FLAG_INSERT_ONLY", call);
    ws_status status = check_rows(call, job->rows, job->keys);
    if (status != WS_OK || job->rows == 0)
        return status;
    UNCANCELLABLE;
    pthread_mutex_lock(&table->numbering);
    status = number_in_turn(job);
    pthread_mutex_unlock(&table->numbering);
    return status;
}

ws_status ws_number_batch(ws_table *table, size_t n, const uint64_t *keys, uint64_t *numbers)
{
    numbering job = {.w = {table, WS_OK}, .keys = keys, .numbers = numbers, .rows = n};
    return n > 0 && !numbers ? fail_null("numbers") : number(__func__, &job);
}

ws_status ws_number_new_keys(ws_table *table, size_t n, const uint64_t *keys, uint64_t *numbers,
                             uint64_t *new_keys, size_t *count)
{
    if (!count || (n > 0 && !new_keys))
        return fail_null(count ? "new_keys" : "the count");
    numbering job = {
        .w = {table, WS_OK}, .keys = keys, .numbers = numbers, .new_keys = new_keys, .rows = n};
    ws_status status = number(__func__, &job);
    *count = job.chunk.next_number - job.first_number;
    return status;
}

static totalling totalling_of(ws_type type, ws_aggregate aggregate, uint64_t *totals)
{
    static const struct {
        ws_merge merge;
        uint64_t start;
    } ways[][WS_AGGREGATE_COUNT + 1] = {[WS_TYPE_U64] = {{WS_MERGE_ADD, 0},
                                                         {WS_MERGE_MIN, UINT64_MAX},
                                                         {WS_MERGE_MAX, 0},
                                                         {WS_MERGE_ADD, 0}},
                                        [WS_TYPE_I64] = {{WS_MERGE_ADD, 0},
                                                         {WS_MERGE_MIN_I64, INT64_MAX},
                                                         {WS_MERGE_MAX_I64, (uint64_t)INT64_MIN},
                                                         {WS_MERGE_ADD, 0}},
                                        [WS_TYPE_F64] = {{WS_MERGE_ADD_F64, 0},
                                                         {WS_MERGE_MIN_F64, THE_NAN},
                                                         {WS_MERGE_MAX_F64, THE_NAN},
                                                         {WS_MERGE_ADD, 0}}};
    return (totalling){.totals = totals,
                       .start = ways[type][aggregate].start,
                       .merge = ways[type][aggregate].merge,
                       .counts = aggregate == WS_AGGREGATE_COUNT,
                       .skips_nans = type == WS_TYPE_F64};
}

ws_status ws_group_batch(ws_table *table, size_t n, const uint64_t *keys, const void *values,
                         ws_type type, ws_aggregate aggregate, void *totals, uint64_t *new_keys,
                         size_t *count)
{
    if (!count)
        return fail_null("the count");
    *count = 0;
    if ((unsigned)type > WS_TYPE_F64)
        return fail(WS_ERR_INVALID, "ws_group_batch: values must be WS_TYPE_U64, _I64 or _F64");
    if ((unsigned)aggregate > WS_AGGREGATE_COUNT)
        return fail(WS_ERR_INVALID, "aggregate %d is no WS_AGGREGATE_* value", (int)aggregate);
    if (n > 0 && (!totals || !new_keys || (!values && aggregate != WS_AGGREGATE_COUNT)))
        return fail_null(!totals ? "totals" : !new_keys ? "new_keys" : "values");
    numbering job = {.w = {table, WS_OK},
                     .keys = keys,
                     .new_keys = new_keys,
                     .rows = n,
                     .values = values,
                     .totals = totalling_of(values ? type : WS_TYPE_U64, aggregate, totals)};
    ws_status status = number(__func__, &job);
    *count = job.chunk.next_number - job.first_number;
    return status;
}
