/* Counting and joining with an index, a window of probe rows at a time. */
#include <stdlib.h>

#include "loader/join/index.h"

enum {
    FEWEST_BUFFERED_ROWS = 64,
    BYTES_A_ROW = 2 * sizeof(uint64_t) + 1,
    MOST_STAGED_MATCHES = 1 << 20
};

typedef struct probe {
    workspace w;
    ws_index *index;
    const uint64_t *keys;
    uint64_t most_rows; /* of a window */
    probe_buffers *buffers;
    probe_window window;
} probe;

void free_probe_buffers(ws_index *index, probe_buffers *buffers)
{
    workspace w = workspace_of(index->table);
    if (buffers)
        give_memory(&w, buffers->block);
    free(buffers);
}

static probe begin_probe(ws_index *index, const uint64_t *keys, uint64_t rows)
{
    workspace w = workspace_of(index->table);
    /* Its acquire pairs with the release in end_probe(). */
    probe_buffers *idle = __atomic_exchange_n(&index->idle, NULL, __ATOMIC_ACQUIRE);
    return (probe){w,    index,
                   keys, chunk_rows(&w, rows, BYTES_A_ROW),
                   idle, {.rows = index->rows, .starts = index->starts}};
}

/* A device's pool keeps its scratch memory, and knows which stream may still be using it. */
static void end_probe(probe *p)
{
    free_probe_buffers(p->index,
                       p->w.tuning->is_remote
                           ? p->buffers
                           : __atomic_exchange_n(&p->index->idle, p->buffers, __ATOMIC_ACQ_REL));
    (void)finish_work(&p->w);
}

static void try_to_take_buffers(probe *p, uint64_t rows)
{
    if (p->buffers && p->buffers->rows >= rows)
        return;
    uint64_t room = p->w.tuning->is_remote ? rows : FEWEST_BUFFERED_ROWS;
    while (room < rows)
        room *= 2;
    free_probe_buffers(p->index, p->buffers);
    if (!(p->buffers = malloc(sizeof *p->buffers))) {
        p->w.status = fail_no_memory("a join");
        return;
    }
    uint64_t words = room + words_to_sum(&p->w, room);
    window_tally *block =
        take_memory(&p->w, sizeof *block + sizeof(uint64_t) * words + room + STATES_AT_ONCE, 0);
    *p->buffers = (probe_buffers){block ? room : 0, block};
}

static void run_on_window(probe *p, step_kind kind, uint64_t span_items)
{
    run_step(&p->w, (step){kind, p->window.row_count, span_items, .of.window = p->window});
}

/* Makes a window of the `rows` from `first`, or of fewer if memory is short, and queries it. */
static void look_up(probe *p, uint64_t first, uint64_t rows)
{
    rows = smaller_of(rows, p->most_rows);
    try_to_take_buffers(p, rows);
    while (can_try_fewer(&p->w, &rows))
        try_to_take_buffers(p, p->most_rows = rows);
    if (p->w.status != WS_OK)
        return;
    probe_window *window = &p->window;
    uint64_t room = p->buffers->rows;
    window->tally = p->buffers->block;
    window->groups = (uint64_t *)(void *)(window->tally + 1);
    window->offsets = window->groups + room;
    int8_t *results = (int8_t *)(window->offsets + words_to_sum(&p->w, room));
    window->results = results;
    window->first_row = first;
    window->row_count = rows;
    query_rows(&p->w, rows, p->keys + first, window->groups, results, NULL);
}

static void sum_matches(probe *p)
{
    if (p->w.status == WS_OK)
        sum_in_place(&p->w, p->window.offsets, p->window.row_count, &p->window.tally->matches);
}

/* It has zeros after a failure. */
static window_tally read_tally(probe *p)
{
    window_tally tally;
    read_bytes(&p->w, &tally, p->window.tally, sizeof tally);
    return tally;
}

typedef struct counting {
    probe p;
    uint64_t rows, *counts, *total;
} counting;

static ws_status count_windows(void *context)
{
    counting *job = context;
    probe *p = &job->p;
    uint64_t sum = 0;
    for (uint64_t first = 0; p->w.status == WS_OK && first < job->rows;
         first += p->window.row_count) {
        look_up(p, first, job->rows - first);
        run_on_window(p, COUNT_MATCHES, 0);
        if (job->counts)
            copy_bytes(&p->w, job->counts + first, p->window.offsets,
                       p->window.row_count * sizeof *job->counts);
        if (job->total) {
            sum_matches(p);
            sum += read_tally(p).matches;
        }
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
    counting job = {begin_probe(index, keys, n), n, counts, total};
    return run_long_call(count_windows, end_counting, &job);
}

/* A page of the caller's, and its stand-in on the device if it is on the host. */
typedef struct page {
    uint64_t *probe_rows, *build_rows;
    uint64_t max, filled;
    bool is_staged;
    uint64_t *staged, staged_room;
} page;

static uint64_t room_in(const page *out)
{
    return out->max - out->filled;
}

static uint64_t *rest_of(uint64_t *rows, const page *out)
{
    return rows ? rows + out->filled : NULL;
}

/* Gives the window's matches after the `skipped` ones, up to `most` of them. */
static void give_up_to(probe *p, uint64_t *probe_rows, uint64_t *build_rows, uint64_t most)
{
    if (p->w.status != WS_OK)
        return;
    probe_window *window = &p->window;
    window->probe_rows = probe_rows;
    window->build_rows = build_rows;
    run_step(&p->w, (step){GIVE_MATCHES, most, 0, .of.window = *window,
                           .limit = &window->tally->matches, .passed = window->skipped});
}

/* The host learns how many matches there were only afterwards, in the window's one wait. */
static window_tally give_directly(probe *p, page *out)
{
    uint64_t most_a_row = p->index->row_count - p->index->key_count + 1;
    give_up_to(p, rest_of(out->probe_rows, out), rest_of(out->build_rows, out),
               smaller_of(room_in(out), p->window.row_count * most_a_row));
    window_tally tally = read_tally(p);
    uint64_t given =
        smaller_of(tally.matches - smaller_of(tally.matches, p->window.skipped), room_in(out));
    out->filled += given;
    p->window.skipped += given;
    return tally;
}

static void take_stand_in(probe *p, page *out, uint64_t wanted)
{
    if (out->staged_room >= wanted)
        return;
    give_memory(&p->w, out->staged);
    do
        out->staged = take_memory(&p->w, 2 * sizeof *out->staged * (out->staged_room = wanted), 0);
    while (can_try_fewer(&p->w, &wanted));
}

static window_tally give_through_stand_in(probe *p, page *out)
{
    window_tally tally = read_tally(p);
    while (p->w.status == WS_OK && p->window.skipped < tally.matches && room_in(out) > 0) {
        uint64_t count = smaller_of(tally.matches - p->window.skipped, room_in(out));
        take_stand_in(p, out, smaller_of(count, MOST_STAGED_MATCHES));
        if (p->w.status != WS_OK)
            break;
        count = smaller_of(count, out->staged_room);
        give_up_to(p, out->staged, out->staged + count, count);
        uint64_t *callers[] = {rest_of(out->probe_rows, out), rest_of(out->build_rows, out)};
        for (uint64_t i = 0; i < 2; i++)
            if (callers[i])
                copy_bytes(&p->w, callers[i], out->staged + i * count, count * sizeof *out->staged);
        out->filled += count;
        p->window.skipped += count;
    }
    return p->window.skipped < tally.matches ? read_tally(p) : tally;
}

/* Fast path, for when the build keys are all different and the page has room for the whole window.
 * Returns false, having done nothing, in any other case. */
static bool give_window(probe *p, page *out)
{
    probe_window *window = &p->window;
    if (p->w.status != WS_OK || window->starts || out->is_staged || !out->probe_rows ||
        !out->build_rows || window->row_count > room_in(out))
        return false;
    uint64_t span_items = counted_span(&p->w, window->row_count);
    window->probe_rows = rest_of(out->probe_rows, out);
    window->build_rows = rest_of(out->build_rows, out);
    run_on_window(p, COUNT_HITS, span_items);
    run_on_window(p, GIVE_HITS, span_items);
    out->filled += read_tally(p).matches;
    return true;
}

static void join_window(probe *p, page *out, ws_join_cursor *at, uint64_t rows)
{
    look_up(p, at->probe_row, rows);
    ws_join_cursor past_window = {at->probe_row + p->window.row_count, 0};
    if (at->match == 0 && give_window(p, out)) {
        *at = past_window;
        return;
    }
    run_on_window(p, COUNT_MATCHES, 0);
    sum_matches(p);
    p->window.skipped = at->match;
    window_tally tally = out->is_staged ? give_through_stand_in(p, out) : give_directly(p, out);
    *at = p->window.skipped < tally.matches ? tally.stop : past_window;
}

typedef struct joining {
    probe p;
    page out;
    ws_join_cursor at;
    uint64_t rows;
} joining;

/* Rows past the page's end would be looked up again for the next, so a window starts as small as
 * could be expected to fill the page, and doubles. A GPU would rather look up rows again than wait
 * for another window, so it expects only a match a row. */
static ws_status fill_page(void *context)
{
    joining *job = context;
    probe *p = &job->p;
    page *out = &job->out;
    out->is_staged =
        !is_within_reach(&p->w, out->probe_rows) || !is_within_reach(&p->w, out->build_rows);
    uint64_t rows_a_key = p->index->key_count && !p->w.tuning->is_remote
                              ? p->index->row_count / p->index->key_count
                              : 1;
    for (uint64_t least = p->w.tuning->first_window;
         p->w.status == WS_OK && job->at.probe_row < job->rows && room_in(out) > 0;
         least = smaller_of(2 * least, p->most_rows)) {
        uint64_t expected = smaller_of(room_in(out) / rows_a_key, p->most_rows);
        join_window(p, out, &job->at, smaller_of(expected + least, job->rows - job->at.probe_row));
    }
    return finish_work(&p->w);
}

static void end_joining(void *context)
{
    joining *job = context;
    give_memory(&job->p.w, job->out.staged);
    end_probe(&job->p);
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
    joining job = {begin_probe(index, keys, n - cursor->probe_row), out, *cursor, n};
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
