/* The gate that a growing table's writers pass, and the room that they take for new keys.
 *
 * A writer counts itself in on its core's stripe, and then reads the phase. A closer sets the
 * phase, and then waits for every stripe to have no writer. All four steps are sequentially
 * consistent, so one of the two sees the other.
 *
 * The table's size and all the room that anyone holds never add up to more than its capacity. Most
 * room is in common. A stripe keeps a little, so that a single call moves no line between cores. */
#ifndef WS_LOADER_TABLE_GATE_H
#define WS_LOADER_TABLE_GATE_H

#include "loader/table/stripes.h"

typedef enum gate_phase { GATE_OPEN, GATE_CLOSED, GATE_WANTS_HELP } gate_phase;

/* A stripe is its room, which may be negative, above its writers. */
enum { GATE_WRITER = 1, GATE_ROOM = 1 << 24, GATE_STRIPE_ROOM = 64 };

typedef struct writers_gate {
    gate_phase phase;
    void (*help)(void *context);
    void *help_context;
    ws_observer_fn observer;
    void *observer_context;
    stripes stripes;
    int64_t padding[WS_LEDGER_STRIDE]; /* since every writer reads the fields above */
    int64_t common_room;
} writers_gate;

typedef struct gate_pass {
    int64_t *stripe;
    int64_t room;
    int64_t owed; /* 1 if the stripe had no room to give when this took some */
} gate_pass;

/* For gate_enter(), which has found the gate shut. */
void gate_wait(writers_gate *gate, int64_t *stripe);

static inline gate_pass gate_enter(writers_gate *gate)
{
    for (;;) {
        int64_t *stripe = stripe_at(&gate->stripes, own_stripe());
        int64_t seen = __atomic_fetch_add(stripe, GATE_WRITER - GATE_ROOM, __ATOMIC_SEQ_CST);
        if (__builtin_expect(__atomic_load_n(&gate->phase, __ATOMIC_SEQ_CST) == GATE_OPEN, 1))
            return (gate_pass){stripe, seen >= GATE_ROOM, seen < GATE_ROOM};
        gate_wait(gate, stripe);
    }
}

/* Brings the pass's room up to `most`, or as near as it can. Takes none, and is false, if that
 * would be under `least`. */
bool gate_take_room(writers_gate *gate, gate_pass *pass, uint64_t least, uint64_t most);

/* Room that was not used, or that erases made, goes back. Pairs with the wait in gate_close(). */
static inline void gate_leave(writers_gate *gate, gate_pass pass, int64_t size_change)
{
    int64_t left = pass.room - size_change;
    if (left < 0 || left > GATE_STRIPE_ROOM) {
        __atomic_fetch_add(&gate->common_room, left, __ATOMIC_RELAXED);
        left = 0;
    }
    __atomic_fetch_add(pass.stripe, (left + pass.owed) * GATE_ROOM - GATE_WRITER, __ATOMIC_SEQ_CST);
    fence_after_atomic();
}

/* Waits until no writer is inside, and takes back all room. False if another thread closed it
 * first, and has since opened it. */
bool gate_close(writers_gate *gate);

/* Between these two, each writer that comes to the closed gate calls `help`. */
void gate_ask_for_help(writers_gate *gate, void (*help)(void *context), void *context);
void gate_end_help(writers_gate *gate);

void gate_open(writers_gate *gate, uint64_t room);

/* For a writer that nobody closes the gate against, so that a forked child can tell of it. */
static inline int64_t *gate_count_in(writers_gate *gate)
{
    int64_t *stripe = stripe_at(&gate->stripes, own_stripe());
    __atomic_fetch_add(stripe, GATE_WRITER, __ATOMIC_SEQ_CST);
    return stripe;
}

static inline void gate_count_out(int64_t *stripe)
{
    __atomic_fetch_sub(stripe, GATE_WRITER, __ATOMIC_SEQ_CST);
}

/* These two are for a forked child. A reset gate is open, with no writers and no room. */
bool gate_is_idle(writers_gate *gate);
void gate_reset(writers_gate *gate);

#endif
