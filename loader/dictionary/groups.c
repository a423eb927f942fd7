/* ws_aggregate_groups() */
#include <inttypes.h>
#include <stdlib.h>

#include "loader/dictionary/pieces.h"
#include "loader/system/version.h"

/* Merging a copy of the totals should cost much less than filling it did. Copies that are few
 * enough to be free also even out the threads, or thin out a GPU's atomics. */
enum { VALUES_A_TOTAL = 4, VALUES_A_FREE_TOTAL = 256, SPARE_COPIES = 4, MOST_GPU_COPIES = 32 };

typedef struct aggregating {
    workspace w;
    ws_grouped_values asked;
    staging held;
    pieced_column values;
    aggregation common;
    const uint8_t *codes;
    void *totals, *exponents, *means;
} aggregating;

static void share_out_groups(aggregating *job)
{
    aggregation *a = &job->common;
    uint64_t length = job->asked.length, threads = job->w.attached->config->threads;
    uint64_t affordable = larger_of(length / (VALUES_A_TOTAL * a->groups), 1);
    uint64_t free_copies = length / (VALUES_A_FREE_TOTAL * a->groups);
    if (job->w.tuning->is_remote) {
        a->copies = larger_of(smaller_of(free_copies, MOST_GPU_COPIES), 1);
        a->parts = 1;
        return;
    }
    threads = larger_of(smaller_of(threads, length / (2 * (uint64_t)SHARE)), 1);
    a->copies = free_copies >= SPARE_COPIES * threads && threads > 1
                    ? SPARE_COPIES * threads
                    : smaller_of(affordable, threads);
    a->parts = divide_up(threads, a->copies);
}

static aggregation on_piece(const aggregating *job, aggregation a, const column_piece *piece)
{
    a.values = piece->column;
    a.first = piece->first;
    a.codes = job->codes + piece->first * bytes_of(job->asked.code_type);
    return a;
}

/* With many groups, fresh memory costs more than the values do. So one copy of one word for each
 * group is kept in `spare`, which is NULL or has room for that. It returns the totals. */
static uint64_t *run_pass(aggregating *job, aggregation a, uint64_t *spare)
{
    workspace *w = &job->w;
    a.counts |= a.is_empty != NULL;
    uint64_t words = a.groups * (words_of_term(a.term) + a.counts);
    a.copy_words = words + WORDS_BETWEEN_COPIES;
    uint64_t bytes = sizeof *a.totals * a.copies * a.copy_words;
    give_memory(w, job->totals);
    job->totals = NULL;
    if (spare && a.copies == 1 && words == a.groups && a.term != TERM_POSITION)
        run_step(w, (step){START_TOTALS, words, 0, .of.totals = {.totals = a.totals = spare}});
    else
        job->totals = a.totals = take_memory(w, bytes, bytes);
    for (size_t i = 0; i < job->values.count; i++) {
        uint64_t length = job->values.pieces[i].column.length;
        uint64_t runs = w->tuning->is_remote ? divide_up(length, w->tuning->span_items) : a.copies;
        run_step(w, (step){AGGREGATE, runs * a.parts, 1, .effort = length,
                           .of.aggregated = on_piece(job, a, job->values.pieces + i)});
    }
    if (a.results || a.copies > 1)
        run_step(w, (step){GIVE_RESULTS, a.groups, 0, .of.aggregated = a});
    for (size_t i = 0; a.term == TERM_POSITION && i < job->values.count; i++)
        run_step(w, (step){PICK_VALUES, job->values.pieces[i].column.length, 0,
                           .of.aggregated = on_piece(job, a, job->values.pieces + i)});
    return a.totals;
}

static void add_floats(aggregating *job, aggregation a)
{
    aggregation first = a;
    first.term = TERM_EXPONENT;
    first.counts = false;
    first.results = NULL;
    first.is_empty = NULL;
    a.exponents = run_pass(job, first, a.results);
    give_memory(&job->w, job->exponents);
    job->exponents = job->totals;
    job->totals = NULL;
    a.term = TERM_FIXED;
    run_pass(job, a, a.results);
}

static void add_values(aggregating *job, aggregation a, result_kind result)
{
    ws_type type = a.values.type;
    a.result = result;
    a.counts = result != GIVE_TOTAL;
    a.term = result == GIVE_TOTAL || bytes_of(type) < 8 ? TERM_INTEGER : TERM_HALVES;
    if (type == WS_TYPE_U32 && job->asked.length > INT32_MAX && result != GIVE_TOTAL)
        a.term = TERM_HALVES;
    if (is_floating(type) || a.means)
        add_floats(job, a);
    else
        run_pass(job, a, a.results);
}

/* The squares are of the differences from each group's mean, so nothing large cancels. */
static void take_variance(aggregating *job, aggregation a)
{
    aggregation before = a;
    uint64_t *means = job->means = take_memory(&job->w, 2 * sizeof *means * a.groups, 0);
    if (!means)
        return;
    before.is_empty = NULL;
    before.results = means;
    add_values(job, before, GIVE_MEAN);
    a.means = before.means = job->means;
    before.results = means + a.groups;
    add_values(job, before, GIVE_MEAN);
    a.drifts = a.means + a.groups;
    a.squares = true;
    add_values(job, a, GIVE_VARIANCE);
}

static void run_aggregate(aggregating *job, aggregation a)
{
    ws_aggregate aggregate = job->asked.aggregate;
    if (aggregate == WS_AGGREGATE_VARIANCE) {
        take_variance(job, a);
    } else if (aggregate == WS_AGGREGATE_SUM || aggregate == WS_AGGREGATE_MEAN) {
        add_values(job, a, aggregate == WS_AGGREGATE_SUM ? GIVE_TOTAL : GIVE_MEAN);
    } else {
        a.counts = aggregate == WS_AGGREGATE_COUNT;
        a.result = a.counts ? GIVE_COUNT : GIVE_TOTAL;
        a.term = a.counts ? TERM_NONE : aggregate < WS_AGGREGATE_FIRST ? TERM_RANK : TERM_POSITION;
        a.flip = aggregate == WS_AGGREGATE_MIN || aggregate == WS_AGGREGATE_FIRST ? UINT64_MAX : 0;
        run_pass(job, a, a.results);
    }
}

static ws_status check_values(const aggregating *job)
{
    const pieced_column *values = &job->values;
    if (values->length != job->asked.length)
        return fail(WS_ERR_INVALID,
                    "lengths differ: there are %" PRIu64 " codes and %" PRIu64 " values",
                    job->asked.length, values->length);
    for (size_t i = 0; job->asked.values && i < values->count; i++)
        if (values->pieces[i].column.format != WS_KEY_NUMBERS ||
            values->pieces[i].column.type != values->pieces->column.type)
            return fail(WS_ERR_INVALID, "the values must be WS_KEY_NUMBERS, all of one type");
    return WS_OK;
}

/* A count of the codes is that of a column with no buffers. */
static void take_values(aggregating *job)
{
    ws_key_column none = {sizeof none, WS_KEY_NULLS, WS_TYPE_I64, .length = job->asked.length,
                          .stride = sizeof(int64_t)};
    const ws_key_column *given = job->asked.values ? job->asked.values : &none;
    take_pieces(&job->w, &job->held, given, "the values", &job->values);
    if (job->w.status == WS_OK)
        job->w.status = check_values(job);
    if (job->w.status == WS_OK)
        job->common.values.type = job->values.count ? job->values.pieces->column.type : given->type;
}

static ws_status aggregate_all(void *context)
{
    aggregating *job = context;
    workspace *w = &job->w;
    const ws_grouped_values *asked = &job->asked;
    aggregation *a = &job->common;
    uint64_t groups = a->groups = asked->group_count;
    if (!has_callers_stream())
        w->status = w->backend->wait_for_others(w->attached);
    take_values(job);
    if (w->status != WS_OK || groups == 0)
        return w->status;
    job->codes =
        stage_input(w, &job->held, asked->codes, asked->length * bytes_of(asked->code_type));
    a->code_type = asked->code_type;
    a->ddof = asked->ddof;
    a->limb_bits = (uint32_t)smaller_of(leading_zeros(asked->length | 1) - 2, MOST_LIMB_BITS);
    a->results = stage_output(w, &job->held, asked->results, groups * sizeof *a->results);
    a->is_empty = stage_output(w, &job->held, asked->is_empty, groups);
    share_out_groups(job);
    run_aggregate(job, *a);
    return_output(w, asked->results, a->results, groups * sizeof *a->results);
    return_output(w, asked->is_empty, a->is_empty, groups);
    return finish_work(w);
}

static void end_aggregating(void *context)
{
    aggregating *job = context;
    give_memory(&job->w, job->totals);
    give_memory(&job->w, job->exponents);
    give_memory(&job->w, job->means);
    end_staging(&job->w, &job->held);
    free(job->values.pieces);
    (void)finish_work(&job->w);
}

static ws_status check_request(const ws_grouped_values *g)
{
    ws_type type = g->code_type;
    if ((unsigned)g->aggregate > WS_AGGREGATE_LAST)
        return fail(WS_ERR_INVALID, "aggregate %d is no WS_AGGREGATE_* value", (int)g->aggregate);
    if (!can_hold_rows(type))
        return fail(WS_ERR_INVALID, "codes must be WS_TYPE_U64, or signed integers");
    if (g->length > WS_MAX_GROUPED_VALUES || g->group_count > WS_MAX_GROUPED_VALUES)
        return fail(WS_ERR_INVALID,
                    "%" PRIu64 " values in %" PRIu64 " groups; the limit is 2^32 - 1", g->length,
                    g->group_count);
    const char *missing = g->length > 0 && !g->codes                         ? "codes"
                          : g->group_count > 0 && !g->results                ? "results"
                          : !g->values && g->aggregate != WS_AGGREGATE_COUNT ? "values"
                                                                             : NULL;
    if (missing)
        return fail(WS_ERR_INVALID, "ws_grouped_values.%s is NULL", missing);
    return (uintptr_t)g->codes % bytes_of(type) || (uintptr_t)g->results % sizeof(uint64_t)
               ? fail(WS_ERR_INVALID, "the codes or the results are not aligned")
               : WS_OK;
}

ws_status ws_aggregate_groups(ws_table *table, const ws_grouped_values *grouped)
{
    if (!table || !grouped)
        return fail_null(table ? "the request" : "the table");
    aggregating job = {.w = workspace_of(table)};
    ws_status status =
        copy_sized(&job.asked, sizeof job.asked, grouped, sizeof job.asked, "ws_grouped_values");
    if (status == WS_OK)
        status = check_request(&job.asked);
    return status == WS_OK ? run_long_call(aggregate_all, end_aggregating, &job) : status;
}
