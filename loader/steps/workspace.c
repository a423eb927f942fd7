#include "loader/steps/workspace.h"

#include "loader/system/interrupt.h"

enum { GPU_SPAN = 256 };

extern const char ws_kernels_cubin[], ws_kernels_ptx[];

/* A CPU's chunk is small enough that the lines which its query brought are still in the cache for
 * the steps that follow. */
static const step_tuning tunings[] = {[WS_BACKEND_CPU] = {.span_items = 4096,
                                                          .rows_a_thread = 1 << 15,
                                                          .digit_bits = CPU_DIGIT_BITS,
                                                          .items_a_digit = 64,
                                                          .serialises_conflicts = true},
                                      [WS_BACKEND_CUDA] = {.span_items = GPU_SPAN,
                                                           .rows_a_thread = MOST_CHUNK_ROWS,
                                                           .digit_bits = GPU_DIGIT_BITS,
                                                           .items_a_digit = 16}};

workspace workspace_of(ws_table *table)
{
    const table_backend *backend = table_backend_of(table);
    return (workspace){table, backend, table_attachment(table), &tunings[backend->id], WS_OK};
}

uint64_t chunk_rows(const workspace *w)
{
    return smaller_of(w->tuning->rows_a_thread * w->attached->config->threads, MOST_CHUNK_ROWS);
}

static void run_span_on_thread(const void *of_step, uint64_t number)
{
    uint32_t counters[1 << CPU_DIGIT_BITS];
    run_span(of_step, number, counters);
}

/* A step that only reads a byte for each item is over before a helper would have begun. */
static uint64_t effort_of(const step *s)
{
    bool is_light = s->kind == COUNT_FIRSTS || s->kind == NUMBER_REPEATS ||
                    s->kind == EMPTY_SCRATCH || s->kind == COUNT_HITS;
    return s->count <= s->span_items ? 0 : is_light ? s->count / 32 : s->count;
}

static ws_status start_step(const workspace *w, step s)
{
    if (s.count == 0)
        return WS_OK;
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
    if (w->status == WS_OK && s.count > 0)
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

void *take_memory(workspace *w, uint64_t bytes)
{
    void *memory = w->status == WS_OK ? ws_alloc(w->table, bytes, WS_MEMORY_DEVICE) : NULL;
    if (w->status == WS_OK && !memory)
        w->status = ws_last_status();
    return memory;
}

void give_memory(workspace *w, void *memory)
{
    ws_free(w->table, memory, WS_MEMORY_DEVICE);
}

void copy_bytes(workspace *w, void *to, const void *from, uint64_t bytes)
{
    if (w->status == WS_OK)
        w->status = ws_copy(w->table, to, from, bytes);
}

uint64_t read_word(workspace *w, const uint64_t *word)
{
    uint64_t value = 0;
    copy_bytes(w, &value, word, sizeof value);
    return w->status == WS_OK ? value : 0;
}

typedef struct deferred_work {
    const workspace *w;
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

uint64_t words_to_sum(uint64_t count)
{
    enum { MOST_LEVELS = 8 };
    return count + count / (GPU_SPAN - 1) + (uint64_t)2 * MOST_LEVELS;
}

void sum_in_place(workspace *w, uint64_t *counts, uint64_t count)
{
    if (w->status != WS_OK)
        return;
    uint64_t spans = spans_in(w, count);
    summing sums = {counts, spans > 1 ? counts + count + 1 : NULL, counts + count};
    if (spans > 1) {
        run_step(w, (step){SUM_SPANS, count, 0, {.sums = sums}});
        sum_in_place(w, sums.sums, spans);
    }
    run_step(w, (step){SUM_PREFIXES, count, 0, {.sums = sums}});
}

ws_status finish_work(workspace *w)
{
    return w->status == WS_OK ? w->backend->wait_for_all(w->attached) : w->status;
}

ws_status check_rows(const char *call, size_t n, const uint64_t *keys)
{
    if (n > 0 && !keys)
        return fail(WS_ERR_INVALID, "%s: the keys are NULL", call);
    return n > SIZE_MAX / sizeof *keys / 2
               ? fail(WS_ERR_INVALID, "%s: %zu keys are more than any memory", call, n)
               : WS_OK;
}
