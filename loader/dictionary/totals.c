#include "loader/dictionary/totals.h"

/* Merging the threads' totals should cost much less than filling them did. */
enum { ROWS_A_TOTAL = 4 };

/* With so few threads, the others' queries hide one thread's sums, while those stay in a cache. */
enum { MOST_THREADS_THAT_HIDE_ONE = 3, MOST_HIDDEN_TOTALS = 1 << 19 };

static step total_in_spans(workspace *w, totalling t, uint64_t span_items)
{
    t.spans = divide_up(t.rows, span_items);
    run_step(w, (step){TOTAL_IN_PARTS, t.rows, span_items, .of.totals = t});
    return (step){TOTAL_THE_PARTS, t.first_new, w->tuning->is_remote ? 1 : FEW_TOTALS,
                  .of.totals = t, .effort = t.first_new * t.spans};
}

/* Threads that shared totals would spend their time passing lines. So each has a copy of them all,
 * or else some of them to itself. */
static step total_on_threads(workspace *w, totalling t)
{
    uint64_t threads = smaller_of(useful_threads(w->attached, t.rows), MOST_PARTS);
    t.spacing = t.first_new + WORDS_BETWEEN_COPIES;
    if (threads > 1 && ws_can_regroup(t.merge) && ROWS_A_TOTAL * threads * t.spacing <= t.rows)
        return total_in_spans(w, t, divide_up(t.rows, threads));
    if (threads <= (t.first_new < MOST_HIDDEN_TOTALS ? MOST_THREADS_THAT_HIDE_ONE : 1))
        return (step){TOTAL_VALUES, t.rows, t.rows, .of.totals = t};
    t.spans = threads;
    run_step(w, (step){MARK_OWNERS, t.rows, 0, .of.totals = t});
    return (step){TOTAL_OWN_ROWS, threads, 1, .of.totals = t, .effort = t.rows};
}

step prepare_to_total(workspace *w, const numbering_chunk *c, totalling t)
{
    t.rows = c->rows;
    t.parts = c->new_numbers;
    t.spacing = t.first_new;
    t.owners = c->row_parts;
    if (w->tuning->serialises_conflicts)
        return total_on_threads(w, t);
    return t.first_new <= FEW_TOTALS ? total_in_spans(w, t, counted_span(w, t.rows))
                                     : (step){TOTAL_VALUES, t.rows, 0, .of.totals = t};
}
