/* A writer that is off its core with its lock held. Nothing here is timed: a query that waited, or
 * a writer that never slept, would hang the test. */
#include <semaphore.h>
#include <unistd.h>

#include "support/support.h"

enum { HOLDER, READER, WAITER, KEY = 7, SLEEPS = 100 };

typedef struct stall {
    ws_table *table;
    sem_t is_held, may_go;
    pid_t waiter;
} stall;

static ws_action hold_the_lock(void *context, uint64_t key, uint64_t *value, bool found)
{
    stall *s = context;
    EXPECT(found && key == KEY);
    sem_post(&s->is_held);
    sem_post(&s->is_held);
    sem_wait(&s->may_go);
    *value += 10;
    return WS_ACTION_STORE;
}

/* Yielding and being preempted do not count here: only giving the core up to sleep. */
static long sleeps_of(pid_t thread)
{
    char status[4096] = "";
    read_bytes(text("/proc/self/task/%d/status", thread), status, sizeof status - 1);
    const char *line = strstr(status, "\nvoluntary_ctxt_switches:");
    return line ? strtol(strchr(line, ':') + 1, NULL, 10) : 0;
}

static void query_then_wait_for_sleeps(stall *s)
{
    uint64_t value;
    EXPECT(ws_query(s->table, KEY, &value) == WS_OK && value == 1);
    key_set others = key_set_make(1, 100, 1000);
    expect_absent(s->table, others);
    key_set_free(others);
    while (!__atomic_load_n(&s->waiter, __ATOMIC_ACQUIRE) || sleeps_of(s->waiter) < SLEEPS)
        usleep(1000);
    sem_post(&s->may_go);
}

static void play(void *context, unsigned role)
{
    stall *s = context;
    if (role == HOLDER) {
        EXPECT_EQ(ws_upsert_with(s->table, KEY, hold_the_lock, s), WS_OK);
        return;
    }
    sem_wait(&s->is_held);
    if (role == READER) {
        query_then_wait_for_sleeps(s);
        return;
    }
    __atomic_store_n(&s->waiter, gettid(), __ATOMIC_RELEASE);
    EXPECT_EQ(ws_upsert(s->table, KEY, 100, WS_MERGE_ADD), WS_OK);
}

TEST_EACH(stalled_writer, stalls_no_query_and_other_writers_sleep, ON_BEST_CPU)
{
    subject on_cpu = subject_of(t);
    stall s = {.table = open_subject(&on_cpu, 10, 0)};
    uint64_t value;
    sem_init(&s.is_held, 0, 0);
    sem_init(&s.may_go, 0, 0);
    EXPECT_EQ(ws_upsert(s.table, KEY, 1, WS_MERGE_REPLACE), WS_INSERTED);
    run_on_threads(3, play, &s);
    EXPECT(ws_query(s.table, KEY, &value) == WS_OK && value == 111);
    ws_close(s.table);
}
