#include "queue.h"

#include <string.h>

#include "graphs.h"
#include "pools.h"

enum { LONGEST_SLICE_BITS = 10 };

static work *queue; /* of state.pending, in the order given */
static uint64_t works_given;

static bool must_follow(const work *later, const work *earlier)
{
    const handle *a = later->stream, *b = earlier->stream;
    return a == b || (!a && !b->is_nonblocking) || (!b && !a->is_nonblocking) ||
           later->awaited == earlier->number;
}

static bool can_start(const work *w)
{
    for (const work *earlier = queue; earlier < w; earlier++)
        if (!earlier->is_done && must_follow(w, earlier))
            return false;
    return true;
}

static void finish(work *w)
{
    if (w->running)
        launch_end(w->running);
    if (w->doomed)
        allocation_destroy(w->doomed);
    w->running = NULL;
    w->doomed = NULL;
    w->is_done = true;
}

/* True if the launch is stuck. */
static bool run_slice(work *w)
{
    if (!w->running)
        w->running = launch_start(&w->launch);
    uint64_t turns = UINT64_C(1) << random_below(LONGEST_SLICE_BITS + 1);
    launch_state reached = launch_continue(w->running, turns);
    if (reached == FAILED)
        sticky_error = CUDA_ERROR_LAUNCH_FAILED;
    if (reached == FAILED || reached == FINISHED)
        finish(w);
    return reached == STUCK;
}

static void perform(work *w)
{
    if (w->kind == COPY)
        memmove(w->to, w->from, w->bytes);
    else if (w->kind == FILL)
        memset(w->to, w->filler, w->bytes);
    finish(w);
}

/* A kernel that is stuck may be waiting for any other work, so then all of it goes ahead. */
static void work_until_done(void)
{
    for (bool has_due_work = true, runs_kernel = false, is_stuck = false; has_due_work;) {
        bool ran_kernel = runs_kernel, was_stuck = is_stuck;
        has_due_work = runs_kernel = is_stuck = false;
        for (work *w = queue; w < queue + state.pending; w++) {
            if (sticky_error != CUDA_SUCCESS)
                finish(w);
            bool is_wanted = w->is_due || was_stuck || (ran_kernel && w->kind >= LAUNCH);
            if (!w->is_done && is_wanted && (w->running || can_start(w))) {
                if (w->kind == LAUNCH)
                    is_stuck |= run_slice(w);
                else
                    perform(w);
            }
            has_due_work |= w->is_due && !w->is_done;
            runs_kernel |= w->is_due && w->running;
        }
    }
}

static CUresult run_due(void)
{
    for (size_t i = state.pending; i-- > 0;)
        for (size_t earlier = 0; queue[i].is_due && earlier < i; earlier++)
            queue[earlier].is_due |= must_follow(&queue[i], &queue[earlier]);
    work_until_done();
    size_t kept = 0;
    for (size_t i = 0; i < state.pending; i++)
        if (!queue[i].is_due)
            memmove(&queue[kept++], &queue[i], sizeof *queue);
    state.pending = kept;
    state.synchronisations++;
    trim_pools_to_thresholds();
    return sticky_error;
}

CUresult run_all_pending(void)
{
    state.device_waits++;
    for (size_t i = 0; i < state.pending; i++)
        queue[i].is_due = true;
    return run_due();
}

CUresult run_stream(const handle *stream)
{
    for (size_t i = 0; i < state.pending; i++)
        queue[i].is_due = queue[i].stream == stream;
    return run_due();
}

CUresult run_through(uint64_t number)
{
    for (size_t i = 0; i < state.pending; i++)
        queue[i].is_due = queue[i].number == number;
    return run_due();
}

bool is_pending(uint64_t number)
{
    for (size_t i = 0; i < state.pending; i++)
        if (queue[i].number == number)
            return true;
    return false;
}

bool would_have_to_wait(const handle *stream)
{
    const work later = {.stream = stream};
    for (size_t i = 0; i < state.pending; i++)
        if (must_follow(&later, &queue[i]))
            return true;
    return false;
}

CUresult enqueue(work *w, CUstream stream)
{
    handle *found;
    if (!stream_find(stream, &found))
        return CUDA_ERROR_INVALID_HANDLE;
    if (found && found->graph)
        return capture(w, found->graph);
    if (!found && spoil_captures(OF_BLOCKING_STREAMS))
        return CUDA_ERROR_STREAM_CAPTURE_IMPLICIT;
    w->stream = found;
    w->number = ++works_given;
    queue = remap(queue, (state.pending + 1) * sizeof *queue);
    queue[state.pending++] = *w;
    return CUDA_SUCCESS;
}
