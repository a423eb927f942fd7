#include "concurrency/interleaver.h"

#include <ucontext.h>

enum {
    MOST_THREADS = 16,
    STACK_BYTES = 1 << 17,
    LONGEST_HOLD_BITS = 12,
    MOST_STEPS = 50 * 1000 * 1000
};

typedef struct coroutine {
    ucontext_t context;
    uint64_t held_until;
    bool is_done;
} coroutine;

static struct {
    ucontext_t scheduler;
    coroutine threads[MOST_THREADS];
    unsigned count, current;
    uint64_t step, odds_against_a_switch;
    random_source *random;
    void (*work)(void *context, unsigned thread);
    void *context;
} run;

static char stacks[MOST_THREADS][STACK_BYTES];

/* A thread is sometimes held for long, while the others run whole operations past it. */
static void maybe_switch(void *unused, const void *address, size_t bytes, ws_access access)
{
    (void)unused;
    (void)address;
    (void)bytes;
    if (++run.step > MOST_STEPS)
        fail_check("the threads make no progress");
    if (access != WS_ACCESS_WAIT && random_below(run.random, run.odds_against_a_switch))
        return;
    coroutine *self = &run.threads[run.current];
    self->held_until = run.step + (UINT64_C(1) << random_below(run.random, LONGEST_HOLD_BITS + 1));
    swapcontext(&self->context, &run.scheduler);
}

static void start_thread(void)
{
    run.work(run.context, run.current);
    run.threads[run.current].is_done = true;
}

static coroutine *next_due(void)
{
    coroutine *due = NULL;
    for (coroutine *c = run.threads; c < run.threads + run.count; c++)
        if (!c->is_done && (!due || c->held_until < due->held_until))
            due = c;
    return due;
}

void run_interleaved(ws_table *table, random_source *random, unsigned threads,
                     void (*work)(void *context, unsigned thread), void *context)
{
    run.count = threads;
    run.step = 0;
    run.random = random;
    run.odds_against_a_switch = UINT64_C(4) << random_below(random, 5);
    run.work = work;
    run.context = context;
    for (unsigned i = 0; i < threads; i++) {
        coroutine *c = &run.threads[i];
        getcontext(&c->context);
        c->context.uc_stack = (stack_t){.ss_sp = stacks[i], .ss_size = STACK_BYTES};
        c->context.uc_link = &run.scheduler;
        c->held_until = random_below(random, 64);
        c->is_done = false;
        makecontext(&c->context, start_thread, 0);
    }
    must(ws_observe(table, maybe_switch, NULL));
    for (coroutine *due; (due = next_due());) {
        run.current = (unsigned)(due - run.threads);
        run.step = run.step > due->held_until ? run.step : due->held_until;
        swapcontext(&run.scheduler, &due->context);
    }
    must(ws_observe(table, NULL, NULL));
}
