/* A thread that is off its core in the middle of growth, or of a query. Nothing here is timed: a
 * call that waited for it would hang the test. */
#include <sched.h>
#include <semaphore.h>

#include "table/observed.h"

TestSuite(stalled_growth, .timeout = 300);

enum { STALLED, OTHER, KEYS = 2000 };

typedef struct stall {
    ws_table *table;
    key_set set; /* the table starts with the first KEYS, and with no room */
    ws_access stalls_at;
    sem_t is_stalled, may_go;
    uint64_t helpers_writes;
} stall;

static _Thread_local bool is_to_stall;

static void stall_once(void *context, const void *address, size_t bytes, ws_access access)
{
    stall *s = context;
    (void)address;
    (void)bytes;
    if (is_to_stall && access == s->stalls_at) {
        is_to_stall = false;
        sem_post(&s->is_stalled);
        sem_wait(&s->may_go);
    } else if (access == WS_ACCESS_WRITE) {
        __atomic_fetch_add(&s->helpers_writes, 1, __ATOMIC_RELAXED);
    } else if (access == WS_ACCESS_WAIT) {
        sched_yield();
    }
}

static void run_stalled(const target *t, ws_access stalls_at, void (*play)(void *, unsigned),
                        unsigned threads)
{
    subject observed = {observed_plugin(t->design), true, WS_BACKEND_CPU, 1};
    stall s = {.table = open_subject(&observed, KEYS, WS_FLAG_GROW),
               .set = key_set_make(1, 0, (size_t)5 * KEYS),
               .stalls_at = stalls_at};
    sem_init(&s.is_stalled, 0, 0);
    sem_init(&s.may_go, 0, 0);
    expect_inserts(s.table, key_set_part(s.set, 0, KEYS));
    must(ws_observe(s.table, stall_once, &s));
    run_on_threads(threads, play, &s);
    must(upsert_set(s.table, s.set));
    expect_present(s.table, s.set);
    expect_size(s.table, s.set.count);
    key_set_free(s.set);
    ws_close(s.table);
}

static void read_beside_growth(stall *s)
{
    uint64_t value;
    EXPECT(ws_query(s->table, s->set.keys[0], &value) == WS_OK && value == s->set.values[0]);
    expect_present(s->table, key_set_part(s->set, 0, KEYS));
    expect_absent(s->table, key_set_part(s->set, KEYS + 2, KEYS));
    expect_size(s->table, KEYS);
    EXPECT_EQ(info_of(s->table).capacity, KEYS);
}

/* The first write that the grower makes is of a pair that it moves. A third thread comes to write
 * meanwhile, and must move most of the others. */
static void play_grower(void *context, unsigned role)
{
    stall *s = context;
    if (role == STALLED) {
        is_to_stall = true;
        expect_inserts(s->table, key_set_part(s->set, KEYS, 1));
        return;
    }
    sem_wait(&s->is_stalled);
    sem_post(&s->is_stalled);
    if (role != OTHER) {
        expect_inserts(s->table, key_set_part(s->set, KEYS + 1, 1));
        return;
    }
    do
        read_beside_growth(s);
    while (__atomic_load_n(&s->helpers_writes, __ATOMIC_RELAXED) < KEYS / 2);
    sem_post(&s->may_go);
}

TEST_EACH(stalled_growth, stalls_no_query_and_writers_help, ON_BEST_CPU | ONLY_BUILT_IN)
{
    run_stalled(t, WS_ACCESS_WRITE, play_grower, 3);
}

static void play_reader(void *context, unsigned role)
{
    stall *s = context;
    uint64_t value;
    if (role == STALLED) {
        is_to_stall = true;
        EXPECT(ws_query(s->table, s->set.keys[0], &value) == WS_OK && value == s->set.values[0]);
        return;
    }
    sem_wait(&s->is_stalled);
    for (size_t first = KEYS; first < s->set.count; first += KEYS)
        expect_inserts(s->table, key_set_part(s->set, first, KEYS));
    EXPECT_EQ(info_of(s->table).capacity, 8 * KEYS);
    sem_post(&s->may_go);
}

TEST_EACH(stalled_growth, is_not_held_up_by_a_stalled_query, ON_BEST_CPU | ONLY_BUILT_IN)
{
    run_stalled(t, WS_ACCESS_READ, play_reader, 2);
}
