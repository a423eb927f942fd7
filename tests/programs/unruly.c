/* unruly DESIGN SEED: exits, forks and cancels at random moments, while threads make every kind of
 * call on a fixed table and a growing one. Whoever is left must find both whole and writable. */
#include <pthread.h>
#include <stdio.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tools/warpspeed/check/support.h"

enum { KEYS = 40000, THREADS = 3, ROUNDS = 8, LONGEST_MICROSECONDS = 6000, HUNG_SECONDS = 100 };

static subject s = {.backend = WS_BACKEND_CPU};
static ws_table *tables[2];
static key_set all;
static bool exits_in_callback;

void behaviour_failed(const char *message)
{
    die("%s", message);
}

static ws_action store(void *unused, uint64_t key, uint64_t *value, bool found)
{
    (void)unused;
    (void)found;
    if (__atomic_load_n(&exits_in_callback, __ATOMIC_RELAXED) &&
        __atomic_exchange_n(&exits_in_callback, false, __ATOMIC_RELAXED))
        exit(0);
    usleep(20); /* a cancellation point, under the key's lock */
    *value = value_for(key);
    return WS_ACTION_STORE;
}

static void make_a_call(random_source *random)
{
    ws_table *table = tables[random_below(random, 2)];
    uint64_t first = random_below(random, KEYS / 2), key = all.keys[first];
    uint64_t kind = random_below(random, 8);
    if (kind < 2)
        must(ws_upsert_batch(table, KEYS / 2, all.keys + first, all.values + first,
                             WS_MERGE_REPLACE, NULL));
    if (kind == 2)
        must(ws_erase_batch(table, KEYS / 2, all.keys + first, NULL));
    if (kind == 3)
        must(ws_query_batch(table, KEYS, all.keys, NULL, NULL));
    if (kind == 4)
        must(ws_upsert_with(table, key, store, NULL));
    for (size_t i = first; kind == 5 && i < first + 2000; i++) {
        must(ws_erase(table, all.keys[i]));
        must(ws_upsert(table, all.keys[i], all.values[i], WS_MERGE_KEEP));
    }
    if (kind == 6)
        must(ws_rehash(tables[1], 0));
    if (kind == 7)
        ws_close(open_subject(&s, 10, 0));
}

static void *keep_calling(void *random)
{
    for (;; pthread_testcancel())
        make_a_call(random);
    return NULL;
}

static void expect_whole_and_writable(bool counts_first)
{
    for (int i = 0; i < 2; i++) {
        uint64_t size = counts_first ? ws_size(tables[i]) : 0;
        must(ws_query_batch(tables[i], KEYS, all.keys, all.answers, all.results));
        size_t present = count_results(all, WS_OK);
        EXPECT(!counts_first || (size == present && count_pairs(tables[i]) == present));
        must(upsert_set(tables[i], all));
        EXPECT_EQ(count_results(all, WS_INSERTED), KEYS - present);
        expect_size(tables[i], KEYS);
        expect_present(tables[i], all);
        expect_erases(tables[i], all);
        expect_size(tables[i], 0);
        ws_close(tables[i]);
    }
    ws_close(open_subject(&s, 10, 0));
}

static pid_t fork_with_deadline(void)
{
    pid_t child = fork();
    EXPECT(child >= 0);
    if (child == 0)
        alarm(HUNG_SECONDS);
    return child;
}

static void expect_clean_end(pid_t child)
{
    int status;
    EXPECT_EQ(waitpid(child, &status, 0), child);
    EXPECT_EQ(status, 0);
}

typedef enum upset { EXIT, EXIT_IN_CALLBACK, FORK, CANCEL, UPSETS } upset;

static void live_until(upset how, random_source *random)
{
    static random_source choices[THREADS];
    pthread_t threads[THREADS];
    tables[0] = open_subject(&s, KEYS, 0);
    tables[1] = open_subject(&s, 1, WS_FLAG_GROW);
    for (int i = 0; i < THREADS; i++) {
        choices[i] = (random_source){random_bits(random), 0};
        EXPECT_EQ(pthread_create(&threads[i], NULL, keep_calling, &choices[i]), 0);
    }
    for (int forks = 0; forks < (how == FORK ? 4 : 1); forks++) {
        usleep((useconds_t)random_below(random, LONGEST_MICROSECONDS));
        pid_t child = how == FORK ? fork_with_deadline() : -1;
        if (child == 0) {
            expect_whole_and_writable(forks % 2);
            exit(0);
        }
        if (child > 0)
            expect_clean_end(child);
    }
    __atomic_store_n(&exits_in_callback, how == EXIT_IN_CALLBACK, __ATOMIC_RELAXED);
    if (how == EXIT_IN_CALLBACK)
        pthread_join(threads[0], NULL); /* which never ends */
    for (int i = 0; how == CANCEL && i < THREADS; i++)
        pthread_cancel(threads[i]);
    for (int i = 0; how == CANCEL && i < THREADS; i++)
        pthread_join(threads[i], NULL);
    if (how == CANCEL)
        expect_whole_and_writable(true);
    exit(0);
}

int main(int argc, char **argv)
{
    EXPECT(argc == 3 && parse_whole(argv[2], &s.seed));
    s.design = argv[1];
    all = key_set_make(s.seed, 0, KEYS);
    for (uint64_t round = 0; round < (uint64_t)ROUNDS * UPSETS; round++) {
        pid_t child = fork_with_deadline();
        if (child == 0)
            live_until((upset)(round % UPSETS), &(random_source){s.seed, round << 32});
        expect_clean_end(child);
    }
    puts("unharmed");
    /* The process must end with its last thread, though the library has had workers. */
    alarm(HUNG_SECONDS);
    must(upsert_set(open_subject(&s, KEYS, 0), all));
    pthread_exit(NULL);
}
