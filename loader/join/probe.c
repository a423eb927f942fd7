/* Counting and joining with an index, a window of probe rows at a time. */
#include <stdlib.h>

#include "loader/join/index.h"

enum { FEWEST_BUFFERED_ROWS = 64, CURSOR_WORDS = sizeof(ws_join_cursor) / sizeof(uint64_t) };

typedef struct probe {
    workspace w;
    ws_index *index;
    const uint64_t *keys;
    probe_buffers *buffers;
    probe_window window;
} probe;

void free_probe_buffers(ws_index *index, probe_buffers *buffers)
{
    if (buffers)
        ws_free(index->table, buffers->block, WS_MEMORY_DEVICE);
    free(buffers);
}

static probe begin_probe(ws_index *index, const uint64_t *keys)
{
    /* Its acquire pairs with the release in end_probe(). */
    probe_buffers *idle = __atomic_exchange_n(&index->idle, NULL, __ATOMIC_ACQUIRE);
    return (probe){workspace_of(index->table),
                   index,
                   keys,
                   idle,
                   {.rows = index->rows, .starts = index->starts}};
}

static void end_probe(probe *p)
{
    free_probe_buffers(p->index,
                       __atomic_exchange_n(&p->index->idle, p->buffers, __ATOMIC_ACQ_REL));
}

static void take_buffers(probe *p, uint64_t rows)
{
    if (p->buffers && p->buffers->rows >= rows)
        return;
    uint64_t room = FEWEST_BUFFERED_ROWS;
    while (room < rows)
        room *= 2;
    free_probe_buffers(p->index, p->buffers);
    if (!(p->buffers = malloc(sizeof *p->buffers))) {
        p->w.status = fail_no_memory("a join");
        return;
    }
    uint64_t words = CURSOR_WORDS + room + words_to_sum(room);
    uint64_t *block = take_memory(&p->w, sizeof *block * words + room + STATES_AT_ONCE);
    *p->buffers = (probe_buffers){block ? room : 0, block};
}

static void run_on_window(probe *p, step_kind kind, uint64_t count)
{
    run_step(&p->w, (step){kind, count, 0, {.window = p->window}});
}

static void look_up(probe *p, uint64_t first, uint64_t rows)
{
    take_buffers(p, rows);
    if (p->w.status != WS_OK)
        return;
    probe_window *window = &p->window;
    uint64_t *block = p->buffers->block, room = p->buffers->rows;
    int8_t *results = (int8_t *)(block + CURSOR_WORDS + room + words_to_sum(room));
    window->stop = (ws_join_cursor *)(void *)block;
    window->groups = block + CURSOR_WORDS;
    window->offsets = window->groups + room;
    window->results = results;
    window->first_row = first;
    window->row_count = rows;
    query_rows(&p->w, rows, p->keys + first, window->groups, results, NULL);
}

static uint64_t sum_matches(probe *p)
{
    if (p->w.status != WS_OK)
        return 0;
    sum_in_place(&p->w, p->window.offsets, p->window.row_count);
    return read_word(&p->w, p->window.offsets + p->window.row_count);
}

typedef struct counting {
    probe p;
    uint64_t rows, *counts, *total;
} counting;

static ws_status count_windows(void *context)
{
    counting *job = context;
    probe *p = &job->p;
    uint64_t sum = 0, most = chunk_rows(&p->w);
    for (uint64_t first = 0; p->w.status == WS_OK && first < job->rows; first += most) {
        uint64_t rows = smaller_of(job->rows - first, most);
        look_up(p, first, rows);
        run_on_window(p, COUNT_MATCHES, rows);
        if (job->counts)
            copy_bytes(&p->w, job->counts + first, p->window.offsets, rows * sizeof *job->counts);
        sum += job->total ? sum_matches(p) : 0;
    }
    if (job->total)
        *job->total = sum;
    return finish_work(&p->w);
}

static void end_counting(void *context)
{
    end_probe(&((counting *)context)->p);
}

ws_status ws_index_count(ws_index *index, size_t n, const uint64_t *keys, uint64_t *counts,
                         uint64_t *total)
{
    ws_status status = index ? check_rows(__func__, n, keys) : fail_null("the index");
    if (status != WS_OK)
        return status;
    counting job = {begin_probe(index, keys), n, counts, total};
    return run_long_call(count_windows, end_counting, &job);
}

/* A page of the caller's, and its stand-in on the device if it is on the host. */
typedef struct page {
    uint64_t *probe_rows, *build_rows;
    uint64_t max, filled;
    bool is_staged;
    uint64_t *staged, staged_room;
} page;

static void give(probe *p, page *out, uint64_t count)
{
    uint64_t *callers[] = {out->probe_rows ? out->probe_rows + out->filled : NULL,
                           out->build_rows ? out->build_rows + out->filled : NULL};
    if (out->is_staged && out->staged_room < count) {
        give_memory(&p->w, out->staged);
        out->staged = take_memory(&p->w, 2 * sizeof *out->staged * (out->staged_room = count));
    }
    if (p->w.status != WS_OK)
        return;
    p->window.probe_rows = out->is_staged ? out->staged : callers[0];
    p->window.build_rows = out->is_staged ? out->staged + count : callers[1];
    run_on_window(p, GIVE_MATCHES, count);
    for (uint64_t i = 0; out->is_staged && i < 2; i++)
        if (callers[i])
            copy_bytes(&p->w, callers[i], out->staged + i * count, count * sizeof *out->staged);
    out->filled += count;
    p->window.skipped += count;
}

/* Fast path, for when the build keys are all different and the page has room for the whole window.
 * Returns false, having done nothing, in any other case. */
static bool give_window(probe *p, page *out, uint64_t rows)
{
    probe_window *window = &p->window;
    if (p->w.status != WS_OK || window->starts || out->is_staged || !out->probe_rows ||
        !out->build_rows || rows > out->max - out->filled)
        return false;
    uint64_t spans = spans_in(&p->w, rows);
    window->probe_rows = out->probe_rows + out->filled;
    window->build_rows = out->build_rows + out->filled;
    run_on_window(p, COUNT_HITS, rows);
    sum_in_place(&p->w, window->offsets, spans);
    run_on_window(p, GIVE_HITS, rows);
    out->filled += read_word(&p->w, window->offsets + spans);
    return true;
}

static void join_window(probe *p, page *out, ws_join_cursor *at, uint64_t rows)
{
    look_up(p, at->probe_row, rows);
    if (at->match == 0 && give_window(p, out, rows)) {
        at->probe_row += rows;
        return;
    }
    run_on_window(p, COUNT_MATCHES, rows);
    uint64_t total = sum_matches(p), most = out->is_staged ? MOST_CHUNK_ROWS : UINT64_MAX;
    p->window.skipped = at->match;
    while (p->w.status == WS_OK && p->window.skipped < total && out->filled < out->max)
        give(p, out,
             smaller_of(smaller_of(total - p->window.skipped, out->max - out->filled), most));
    if (p->window.skipped < total)
        copy_bytes(&p->w, at, p->window.stop, sizeof *at);
    else
        *at = (ws_join_cursor){at->probe_row + rows, 0};
}

typedef struct joining {
    probe p;
    page out;
    ws_join_cursor at;
    uint64_t rows;
} joining;

/* Rows past the page's end would be looked up again for the next, so a window starts as small as
 * could be expected to fill the page, and doubles. */
static ws_status fill_page(void *context)
{
    joining *job = context;
    probe *p = &job->p;
    page *out = &job->out;
    out->is_staged =
        !is_within_reach(&p->w, out->probe_rows) || !is_within_reach(&p->w, out->build_rows);
    uint64_t rows_a_key = p->index->key_count ? p->index->row_count / p->index->key_count : 1;
    uint64_t most = chunk_rows(&p->w), least = 1;
    for (; p->w.status == WS_OK && job->at.probe_row < job->rows && out->filled < out->max;
         least = smaller_of(2 * least, most)) {
        uint64_t expected = smaller_of((out->max - out->filled) / rows_a_key, most);
        join_window(p, out, &job->at,
                    smaller_of(smaller_of(expected + least, most), job->rows - job->at.probe_row));
    }
    return finish_work(&p->w);
}

static void end_joining(void *context)
{
    joining *job = context;
    end_probe(&job->p);
    give_memory(&job->p.w, job->out.staged);
}

static ws_status check_and_join(const char *call, ws_index *index, size_t n, const uint64_t *keys,
                                ws_join_cursor *cursor, page out, size_t *count,
                                bool keeps_unmatched)
{
    if (!index || !cursor || !count)
        return fail(WS_ERR_INVALID, "%s: %s is NULL", call,
                    index ? "the cursor or the count" : "the index");
    *count = 0;
    if (out.max == 0)
        return fail(WS_ERR_INVALID, "%s: max is 0, which would look like the end", call);
    if (cursor->probe_row > n || cursor->match > index->row_count)
        return fail(WS_ERR_INVALID, "%s: the cursor is not one of this join's; start from zeros",
                    call);
    ws_status status = check_rows(call, n, keys);
    if (status != WS_OK)
        return status;
    joining job = {begin_probe(index, keys), out, *cursor, n};
    job.p.window.keeps_unmatched = keeps_unmatched;
    if ((status = run_long_call(fill_page, end_joining, &job)) == WS_OK) {
        *cursor = job.at;
        *count = job.out.filled;
    }
    return status;
}

ws_status ws_index_join(ws_index *index, size_t n, const uint64_t *keys, ws_join_cursor *cursor,
                        size_t max, uint64_t *probe_rows, uint64_t *build_rows, size_t *count)
{
    page out = {.probe_rows = probe_rows, .build_rows = build_rows, .max = max};
    return check_and_join(__func__, index, n, keys, cursor, out, count, false);
}

ws_status ws_index_left_join(ws_index *index, size_t n, const uint64_t *keys,
                             ws_join_cursor *cursor, size_t max, uint64_t *probe_rows,
                             uint64_t *build_rows, size_t *count)
{
    page out = {.probe_rows = probe_rows, .build_rows = build_rows, .max = max};
    return check_and_join(__func__, index, n, keys, cursor, out, count, true);
}
