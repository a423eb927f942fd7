#include "loader/steps/workspace.h"

#include <string.h>

#include "loader/system/interrupt.h"

extern const char ws_kernels_cubin[], ws_kernels_ptx[];

enum { MOST_ROWS_ON_THE_CPU = 1 << 20 };

/* A CPU's chunk is small enough that the lines which its query brought are still in the cache for
 * the steps that follow, and so few keys collide in its scratch table that the branches are
 * predicted. A GPU takes no longer for its first window than for a launch. */
static const step_tuning tunings[] = {[WS_BACKEND_CPU] = {.span_items = 4096,
                                                          .rows_a_thread = 1 << 15,
                                                          .fewest_rows = MOST_ROWS_ON_THE_CPU,
                                                          .first_window = 1,
                                                          .places_a_miss = 4,
                                                          .digit_bits = CPU_DIGIT_BITS,
                                                          .items_a_digit = 64,
                                                          .serialises_conflicts = true},
                                      [WS_BACKEND_CUDA] = {.span_items = FEW_TOTALS,
                                                           .fewest_rows = 256,
                                                           .first_window = 1 << 12,
                                                           .places_a_miss = 2,
                                                           .digit_bits = GPU_DIGIT_BITS,
                                                           .items_a_digit = 16,
                                                           .is_remote = true}};

workspace workspace_of(ws_table *table)
{
    const table_backend *backend = table_backend_of(table);
    return (workspace){table, backend, table_attachment(table), &tunings[backend->id], WS_OK,
                       false, false};
}

uint64_t chunk_rows(const workspace *w, uint64_t rows, uint64_t bytes_a_row)
{
    uint64_t most = w->tuning->is_remote
                        ? MOST_CHUNK_ROWS
                        : smaller_of(w->tuning->rows_a_thread * w->attached->config->threads,
                                     MOST_ROWS_ON_THE_CPU);
    return w->backend->spare_bytes(w->attached, smaller_of(rows, most) * bytes_a_row) / bytes_a_row;
}

bool halve_chunk(const workspace *w, uint64_t *rows)
{
    if (*rows <= w->tuning->fewest_rows)
        return false;
    *rows = divide_up(*rows, 2);
    return true;
}

bool can_try_fewer(workspace *w, uint64_t *rows)
{
    if (w->status != WS_ERR_MEMORY || !halve_chunk(w, rows))
        return false;
    w->status = WS_OK;
    return true;
}

static void run_span_on_thread(const void *of_step, uint64_t number)
{
    span_pad pad;
    run_span(of_step, ((const step *)of_step)->count, number, &pad);
}

/* A step that only reads a byte for each item is over before a helper would have begun. */
static uint64_t effort_of(const step *s)
{
    if (s->effort)
        return s->effort;
    bool is_light = s->kind == COUNT_IN_STATE || s->kind == NUMBER_REPEATS ||
                    s->kind == EMPTY_SCRATCH || s->kind == COUNT_HITS;
    return s->count <= s->span_items ? 0 : is_light ? s->count / 32 : s->count;
}

static ws_status start_step(workspace *w, step s)
{
    if (!w->tuning->is_remote)
        s.count = items_of(&s);
    if (s.count == 0)
        return WS_OK;
    w->has_work_in_order = true;
    s.span_items = s.span_items ? s.span_items : w->tuning->span_items;
    span_work work = {.run_span = run_span_on_thread,
                      .kernel_name = "ws_kernel_step",
#ifdef WS_HAS_CUBIN
                      .cubins = ws_kernels_cubin,
#endif
#ifdef WS_HAS_CUDA
                      .ptx = ws_kernels_ptx,
#endif
                      .parameter = &s,
                      .spans = divide_up(s.count, s.span_items),
                      .effort = effort_of(&s)};
    return w->backend->run_spans(w->attached, &work);
}

void run_step_unasked(workspace *w, step s)
{
    if (w->status == WS_OK)
        w->status = start_step(w, s);
}

void run_step(workspace *w, step s)
{
    if (w->status == WS_OK && s.count > 0 && !w->never_asks)
        w->status = check_interrupt();
    run_step_unasked(w, s);
}

void run_deferred_step(workspace *w, deferred_step *deferred)
{
    if (!deferred->is_pending)
        return;
    run_step(w, deferred->work);
    deferred->is_pending = w->status != WS_OK;
}

void *take_memory(workspace *w, uint64_t bytes, uint64_t zeroed_bytes)
{
    void *memory = NULL;
    if (w->status == WS_OK)
        w->status = w->backend->take_scratch(w->attached, bytes ? bytes : 1, zeroed_bytes, &memory);
    return w->status == WS_OK ? memory : NULL;
}

void *take_lasting_memory(workspace *w, uint64_t bytes)
{
    void *memory = NULL;
    w->has_work_in_order = true; /* since it is zeroed in order */
    if (w->status == WS_OK)
        w->status = w->backend->allocate(w->attached, bytes, WS_MEMORY_DEVICE, &memory);
    return w->status == WS_OK ? memory : NULL;
}

void give_memory(workspace *w, void *memory)
{
    if (memory)
        w->backend->release_in_order(w->attached, memory);
}

void copy_bytes(workspace *w, void *to, const void *from, uint64_t bytes)
{
    if (w->status != WS_OK || bytes == 0)
        return;
    w->has_work_in_order = true;
    w->status = w->backend->copy_in_order(w->attached, to, from, bytes);
}

void read_bytes(workspace *w, void *to, const void *from, uint64_t bytes)
{
    if (w->status == WS_OK && (w->status = w->backend->read(w->attached, to, from, bytes)) == WS_OK)
        w->has_work_in_order = false;
    else
        memset(to, 0, bytes);
}

typedef struct deferred_work {
    workspace *w;
    deferred_step *deferred;
} deferred_work;

/* It does not ask whether to stop, because the user's function must not run inside a batch. */
static ws_status run_beside_query(void *context)
{
    const deferred_work *side = context;
    ws_status status = start_step(side->w, side->deferred->work);
    side->deferred->is_pending = status != WS_OK;
    return status;
}

void query_rows(workspace *w, uint64_t count, const uint64_t *keys, uint64_t *numbers,
                int8_t *results, deferred_step *deferred)
{
    side_job side = {run_beside_query, &(deferred_work){w, deferred}};
    w->has_work_in_order = true;
    if (w->status == WS_OK)
        w->status = table_query(w->table, count, keys, numbers, results,
                                deferred && deferred->is_pending ? &side : NULL);
}

bool is_within_reach(workspace *w, const void *pointer)
{
    bool is_so = true;
    if (w->status == WS_OK && pointer)
        w->status = w->backend->can_reach(w->attached, pointer, &is_so);
    return is_so;
}

ws_status require_within_reach(workspace *w, const char *call, const char *name,
                               const void *pointer)
{
    if (!is_within_reach(w, pointer) && w->status == WS_OK)
        w->status = fail(WS_ERR_INVALID, "%s: %s must be on the table's device", call, name);
    return w->status;
}

void sum_in_place(workspace *w, uint64_t *counts, uint64_t count, uint64_t *total)
{
    if (w->status != WS_OK)
        return;
    summing sums = {counts, counts + count + 1, total};
    uint64_t span_items = counted_span(w, count);
    if (count > span_items)
        run_step(w, (step){SUM_SPANS, count, span_items, .of.sums = sums});
    run_step(w, (step){SUM_PREFIXES, count, span_items, .of.sums = sums});
}

void list_items(workspace *w, listing l, uint64_t count, const uint64_t *limit)
{
    uint64_t span_items = counted_span(w, count);
    run_step(w, (step){COUNT_IN_STATE, count, span_items, .of.listed = l, .limit = limit});
    run_step(w, (step){LIST_IN_STATE, count, span_items, .of.listed = l, .limit = limit});
}

void settle_work(workspace *w)
{
    if (!w->has_work_in_order || !w->tuning->is_remote)
        return;
    w->has_work_in_order = false;
    first_failure failure;
    failure.status = WS_OK; /* its text is too large to clear for every call */
    keep_if_first(&failure, w->status);
    keep_if_first(&failure, w->backend->settle(w->attached));
    w->status = report_failure(&failure);
}

ws_status finish_work(workspace *w)
{
    if (!has_callers_stream())
        settle_work(w);
    return w->status;
}

ws_status check_rows(const char *call, size_t n, const uint64_t *keys)
{
    if (n > 0 && !keys)
        return fail(WS_ERR_INVALID, "%s: the keys are NULL", call);
    return n > SIZE_MAX / sizeof *keys / 2
               ? fail(WS_ERR_INVALID, "%s: %zu keys are more than any memory", call, n)
               : WS_OK;
}
