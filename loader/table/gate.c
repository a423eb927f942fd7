#include "loader/table/gate.h"

#include <string.h>
#include <time.h>

#include "loader/system/cancellation.h"

/* A recount takes microseconds, and a move up to seconds. */
static void wait_a_little(const writers_gate *gate, unsigned *waits)
{
    enum { WAITS_AWAKE = 200, NAP_NANOSECONDS = 50000 };
    if (gate->observer)
        gate->observer(gate->observer_context, &gate->phase, sizeof gate->phase, WS_ACCESS_WAIT);
    else if (++*waits < WAITS_AWAKE)
        sched_yield();
    else
        nanosleep(&(struct timespec){0, NAP_NANOSECONDS}, NULL);
}

void gate_wait(writers_gate *gate, int64_t *stripe)
{
    UNCANCELLABLE;
    /* A helper is still counted in, so what it helps with lasts. */
    gate_phase seen = __atomic_load_n(&gate->phase, __ATOMIC_SEQ_CST);
    if (seen == GATE_WANTS_HELP)
        gate->help(gate->help_context);
    __atomic_fetch_sub(stripe, GATE_WRITER - GATE_ROOM, __ATOMIC_SEQ_CST);
    for (unsigned waits = 0;
         seen != GATE_OPEN && __atomic_load_n(&gate->phase, __ATOMIC_RELAXED) == seen;)
        wait_a_little(gate, &waits);
}

bool gate_take_room(writers_gate *gate, gate_pass *pass, uint64_t least, uint64_t most)
{
    int64_t common = __atomic_load_n(&gate->common_room, __ATOMIC_RELAXED);
    while (pass->room < (int64_t)most && common > 0 && pass->room + common >= (int64_t)least) {
        int64_t spare =
            most == 1 ? common / stripe_count() / 2 : 0; /* for this core's next calls */
        int64_t wanted =
            (int64_t)most - pass->room + (spare < GATE_STRIPE_ROOM ? spare : GATE_STRIPE_ROOM - 1);
        int64_t taken = wanted < common ? wanted : common;
        if (__atomic_compare_exchange_n(&gate->common_room, &common, common - taken, true,
                                        __ATOMIC_RELAXED, __ATOMIC_RELAXED)) {
            pass->room += taken;
            break;
        }
    }
    return pass->room >= (int64_t)least;
}

/* A stripe's room goes at a moment when it has no writer, so no later one can have seen any. */
static void empty_stripes(writers_gate *gate)
{
    unsigned waits = 0;
    for (size_t i = 0; i < stripe_count();) {
        int64_t *stripe = stripe_at(&gate->stripes, i);
        int64_t seen = __atomic_load_n(stripe, __ATOMIC_SEQ_CST);
        if (seen % GATE_ROOM != 0)
            wait_a_little(gate, &waits);
        else if (seen == 0 || __atomic_compare_exchange_n(stripe, &seen, 0, true, __ATOMIC_SEQ_CST,
                                                          __ATOMIC_RELAXED))
            i++;
    }
}

bool gate_close(writers_gate *gate)
{
    gate_phase open = GATE_OPEN;
    if (!__atomic_compare_exchange_n(&gate->phase, &open, GATE_CLOSED, false, __ATOMIC_SEQ_CST,
                                     __ATOMIC_RELAXED)) {
        gate_leave(gate, gate_enter(gate), 0);
        return false;
    }
    empty_stripes(gate); /* of the writers that came before */
    return true;
}

void gate_ask_for_help(writers_gate *gate, void (*help)(void *context), void *context)
{
    gate->help = help;
    gate->help_context = context;
    __atomic_store_n(&gate->phase, GATE_WANTS_HELP, __ATOMIC_SEQ_CST);
}

void gate_end_help(writers_gate *gate)
{
    __atomic_store_n(&gate->phase, GATE_CLOSED, __ATOMIC_SEQ_CST);
    empty_stripes(gate); /* of helpers */
}

void gate_open(writers_gate *gate, uint64_t room)
{
    __atomic_store_n(&gate->common_room, (int64_t)room, __ATOMIC_RELAXED);
    __atomic_store_n(&gate->phase, GATE_OPEN, __ATOMIC_SEQ_CST);
}

bool gate_is_idle(writers_gate *gate)
{
    for (size_t i = 0; i < stripe_count(); i++)
        if (*stripe_at(&gate->stripes, i) % GATE_ROOM != 0)
            return false;
    return gate->phase == GATE_OPEN;
}

void gate_reset(writers_gate *gate)
{
    memset(gate->stripes.spaced, 0, bytes_of_stripes());
    gate_open(gate, 0);
}
