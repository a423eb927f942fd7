/* A write that has returned is not still in its core's store buffer. Recorded histories cannot show
 * this, because reading their shared clock is itself a fence. */
#include "support/support.h"

enum { STEPS = 200000 };

typedef struct duel {
    ws_table *table;
    unsigned arrived;
    uint64_t *seen[2]; /* the other's value, after each step */
} duel;

static void write_then_query(void *context, unsigned thread)
{
    duel *d = context;
    __atomic_fetch_add(&d->arrived, 1, __ATOMIC_RELAXED);
    while (__atomic_load_n(&d->arrived, __ATOMIC_RELAXED) < 2)
        continue;
    for (uint64_t step = 1; step <= STEPS; step++) {
        ws_upsert(d->table, thread, step, WS_MERGE_REPLACE);
        ws_query(d->table, !thread, &d->seen[thread][step]);
    }
}

TEST_EACH(store_order, of_two_writers_one_sees_the_other,
          ON_BEST_CPU | AND_SPECIALISED(NEEDS_VALUES))
{
    subject s = subject_of(t);
    uint64_t *seen = allocate((size_t)2 * (STEPS + 1), sizeof *seen);
    duel d = {open_subject(&s, 10, 0), 0, {seen, seen + STEPS + 1}};
    run_on_threads(2, write_then_query, &d);
    for (uint64_t step = 1; step <= STEPS; step++) {
        uint64_t unseen = d.seen[0][step] + 1;
        EXPECT(unseen > STEPS || d.seen[1][unseen] >= step);
    }
    EXPECT(d.seen[0][STEPS] == STEPS || d.seen[1][STEPS] == STEPS);
    free(seen);
    ws_close(d.table);
}
