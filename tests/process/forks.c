/* What a forked child finds in a table that was being written. These are not built with ASan,
 * whose own locks a child may inherit from a thread that was starting. */
#include <pthread.h>
#include <semaphore.h>
#include <unistd.h>

#include "table/observed.h"

SCRATCH_SUITE(forks);

enum { CAPACITY = 200, HUNG_SECONDS = 100 };

static ws_table *table;
static key_set set;

/* The writer waits before each of its accesses to the table, until it is told to take a step. */
static sem_t is_waiting, may_step;
static _Thread_local bool is_writer;
static bool has_finished;

static void wait_for_turn(void *unused, const void *address, size_t bytes, ws_access access)
{
    (void)unused, (void)address, (void)bytes;
    if (!is_writer || access == WS_ACCESS_READ)
        return;
    sem_post(&is_waiting);
    sem_wait(&may_step);
}

/* The last keys find their buckets full, and so spill, link nodes or move other keys. */
static void *write_last_keys(void *first)
{
    is_writer = true;
    for (size_t i = *(size_t *)first; i < set.count; i++)
        must(ws_upsert(table, set.keys[i], set.values[i], WS_MERGE_ADD));
    for (size_t i = set.count - 4; i < set.count; i++)
        must(ws_erase(table, set.keys[i]));
    has_finished = true;
    sem_post(&is_waiting);
    return NULL;
}

static uint64_t pairs_saved(void)
{
    uint64_t pairs = 0;
    must(ws_save(table, "child.ws"));
    ws_snapshot_close(must_exist(ws_snapshot_open("child.ws", &pairs)));
    return pairs;
}

/* Each way of counting is the child's first call but for queries, in a child of its own. */
static void expect_children_agree(void)
{
    for (int way = 0; way < 4; way++) {
        pid_t child = fork();
        if (child == 0) {
            alarm(HUNG_SECONDS);
            ws_query_batch(table, set.count, set.keys, set.answers, set.results);
            uint64_t present = count_results(set, WS_OK);
            if (way == 3)
                _exit(ws_clear(table) != WS_OK ||
                      ws_upsert(table, set.keys[set.count - 1], 1, WS_MERGE_ADD) != WS_INSERTED ||
                      ws_size(table) != 1);
            uint64_t counted = way == 0   ? ws_size(table)
                               : way == 1 ? count_pairs(table)
                                          : pairs_saved();
            _exit(counted != present || ws_upsert(table, set.keys[0], 1, WS_MERGE_ADD) != WS_OK ||
                  ws_size(table) != present);
        }
        expect_success(child);
    }
}

TEST_EACH(forks, every_call_sees_a_whole_table_at_each_step_of_a_write, ON_BEST_CPU | ONLY_BUILT_IN)
{
    key_set all = key_set_make(1, 0, (size_t)4 * CAPACITY);
    table = open_observed(t->design, CAPACITY);
    size_t fitting = 0;
    while (ws_upsert(table, all.keys[fitting], 1, WS_MERGE_ADD) == WS_INSERTED)
        fitting++;
    must(ws_clear(table));
    set = key_set_part(all, 0, fitting);
    size_t first = fitting - 8;
    for (size_t i = 0; i < first; i++)
        must(ws_upsert(table, set.keys[i], set.values[i], WS_MERGE_ADD));
    sem_init(&is_waiting, 0, 0);
    sem_init(&may_step, 0, 0);
    must(ws_observe(table, wait_for_turn, NULL));
    pthread_t writer;
    pthread_create(&writer, NULL, write_last_keys, &first);
    int steps = 0;
    for (; sem_wait(&is_waiting) == 0 && !has_finished; steps++) {
        expect_children_agree();
        sem_post(&may_step);
    }
    pthread_join(writer, NULL);
    EXPECT(steps > 30 && fitting > CAPACITY);
    key_set_free(all);
    ws_close(table);
}

static ws_action hold_lock(void *unused, uint64_t key, uint64_t *value, bool found)
{
    (void)unused, (void)key, (void)value, (void)found;
    sem_post(&is_waiting);
    sem_wait(&may_step);
    return WS_ACTION_KEEP;
}

static void *hold_lock_of_key_0(void *unused)
{
    ws_upsert_with(table, 0, hold_lock, NULL);
    return unused;
}

typedef struct forking {
    pid_t child;
    bool counts;
    ws_action action;
} forking;

static ws_action fork_and_act(void *context, uint64_t key, uint64_t *value, bool found)
{
    forking *f = context;
    (void)key;
    if ((f->child = fork()) == 0 && (alarm(HUNG_SECONDS), f->counts) && ws_size(table) != found)
        _exit(1);
    *value = 7;
    return f->action;
}

static bool has_acted(ws_action action, ws_status status)
{
    uint64_t value = 0, stored = action == WS_ACTION_STORE;
    return status == (stored ? WS_INSERTED : WS_ERASED) &&
           ws_query(table, 1, &value) == (stored ? WS_OK : WS_NOT_FOUND) && value == 7 * stored &&
           ws_size(table) == stored;
}

/* Meanwhile another thread is in a callback too, with the lock of key 0, which no other key has. */
TEST_EACH(forks, a_callback_may_fork_and_return_in_both, ON_BEST_CPU | ONLY_BUILT_IN)
{
    subject s = subject_of(t);
    sem_init(&is_waiting, 0, 0);
    sem_init(&may_step, 0, 0);
    for (int variant = 0; variant < 4; variant++) {
        table = open_subject(&s, CAPACITY, variant & 1 ? WS_FLAG_GROW : 0);
        pthread_t holder;
        pthread_create(&holder, NULL, hold_lock_of_key_0, NULL);
        sem_wait(&is_waiting);
        for (ws_action action = WS_ACTION_STORE; action <= WS_ACTION_ERASE; action++) {
            forking f = {-1, variant & 2, action};
            bool is_right = has_acted(action, ws_upsert_with(table, 1, fork_and_act, &f));
            if (f.child == 0)
                _exit(!is_right || ws_upsert(table, 0, 1, WS_MERGE_ADD) != WS_INSERTED ||
                      ws_rehash(table, 0) != WS_OK);
            EXPECT(is_right);
            expect_success(f.child);
        }
        sem_post(&may_step);
        pthread_join(holder, NULL);
        ws_close(table);
    }
}

Test(forks, a_child_can_run_batches)
{
    set = key_set_make(1, 0, 100000);
    table = must_exist(ws_open(
        NULL, &(ws_config){.capacity = set.count, .threads = 4, .backend = WS_BACKEND_CPU}));
    expect_inserts(table, set);
    pid_t child = fork();
    if (child == 0)
        _exit(ws_erase_batch(table, set.count, set.keys, NULL) != WS_OK || ws_size(table) != 0);
    expect_success(child);
    key_set_free(set);
    ws_close(table);
}

static void *number_the_set(void *unused)
{
    must(ws_number_batch(table, set.count, set.keys, set.answers));
    return unused;
}

static bool numbers_rightly_or_refuses(void)
{
    ws_status status = ws_number_batch(table, set.count, set.keys, set.answers);
    if (status == WS_ERR_UNSUPPORTED && strstr(ws_last_error(), "forked") && !ws_clear(table))
        status = ws_number_batch(table, set.count, set.keys, set.answers);
    for (size_t i = 0; i < set.count; i++)
        if (status != WS_OK || set.answers[i] != i)
            return false;
    return true;
}

Test(forks, a_child_never_gives_a_wrong_number)
{
    set = key_set_make(1, 0, 300000);
    for (unsigned round = 0; round < 12; round++) {
        ws_config config = {.capacity = round % 2 ? 1 : set.count,
                            .flags = WS_FLAG_INSERT_ONLY | (round % 2 ? WS_FLAG_GROW : 0),
                            .backend = WS_BACKEND_CPU};
        table = must_exist(ws_open(NULL, &config));
        pthread_t thread;
        pthread_create(&thread, NULL, number_the_set, NULL);
        usleep(700 * round);
        pid_t child = fork();
        if (child == 0) {
            alarm(HUNG_SECONDS);
            _exit(!numbers_rightly_or_refuses());
        }
        expect_success(child);
        pthread_join(thread, NULL);
        ws_close(table);
    }
    key_set_free(set);
}
