/* Exits, forks, cancellation and exceptions. */
#include <inttypes.h>
#include <pthread.h>
#include <semaphore.h>
#include <unistd.h>

#include "support/support.h"

SCRATCH_SUITE(upsets);

TEST_EACH(upsets, exits_forks_and_cancellation_at_random_moments, ON_BEST_CPU)
{
    expect_output(text("\"$BUILD/tests/unruly\" '%s' %" PRIu64, t->design, subject_of(t).seed),
                  "unharmed\n");
}

TEST_EACH(upsets, exceptions_pass_through_callbacks, ON_EVERY_ISA)
{
    expect_output(text("\"$BUILD/tests/throwing\" '%s'", subject_of(t).design), "unharmed\n");
}

static sem_t is_holding;

static ws_action hold_for_ever(void *unused, uint64_t key, uint64_t *value, bool found)
{
    (void)unused, (void)key, (void)value, (void)found;
    sem_post(&is_holding);
    pause();
    return WS_ACTION_STORE;
}

static uint64_t held_key;

static void *hold(void *table)
{
    ws_upsert_with(table, held_key, hold_for_ever, NULL);
    return NULL;
}

static bool is_writable(ws_table *table)
{
    return ws_upsert(table, held_key, 1, WS_MERGE_ADD) == WS_INSERTED &&
           ws_query(table, 1000, NULL) == WS_OK && ws_reserve(table, 5000) == WS_OK &&
           ws_size(table) == 2;
}

TEST_EACH(upsets, a_lock_is_freed_in_a_child_and_on_cancellation, ON_BEST_CPU)
{
    subject s = subject_of(t);
    sem_init(&is_holding, 0, 0);
    for (held_key = 0; held_key < 4; held_key++) {
        pthread_t holder;
        ws_table *table = open_subject(&s, 100, held_key % 2 ? WS_FLAG_GROW : 0);
        must(ws_upsert(table, 1000, 1, WS_MERGE_ADD));
        pthread_create(&holder, NULL, hold, table);
        sem_wait(&is_holding);
        pid_t child = fork();
        if (child == 0) {
            alarm(100);
            _exit(!is_writable(table));
        }
        expect_success(child);
        pthread_cancel(holder);
        pthread_join(holder, NULL);
        EXPECT(is_writable(table));
        ws_close(table);
    }
}

static void *call_while_cancelled(void *has_returned)
{
    ws_config config = {.capacity = 1, .flags = WS_FLAG_GROW, .threads = 4};
    key_set set = key_set_make(1, 0, 1000);
    pthread_cancel(pthread_self());
    ws_table *table = ws_open(NULL, &config), *loaded = NULL;
    if (table && upsert_set(table, set) == WS_OK && ws_save(table, "saved.ws") == WS_OK)
        loaded = ws_load("saved.ws", NULL, &config);
    *(bool *)has_returned = loaded && ws_size(loaded) == set.count && ws_cpu_count() > 0;
    ws_close(loaded);
    ws_close(table);
    key_set_free(set);
    pthread_testcancel();
    return NULL;
}

Test(upsets, no_call_is_a_cancellation_point)
{
    pthread_t thread;
    bool has_returned = false;
    void *ending;
    pthread_create(&thread, NULL, call_while_cancelled, &has_returned);
    pthread_join(thread, &ending);
    EXPECT(has_returned && ending == PTHREAD_CANCELED);
}

Test(upsets, a_threads_first_error_needs_no_memory)
{
    expect_output("\"$BUILD/tests/starved\" \"$BUILD/lib/libwarpspeed.so\"", "unharmed\n");
    expect_output("\"$BUILD/tests/starved\" \"$BUILD/lib/libwarpspeed.so\" late", "unharmed\n");
}

/* A wheel's tag is worked out from the symbols that it takes from libc, and misses those of the
 * dynamic loader, such as __rseq_offset. __tls_get_addr is there too, and aborts without memory. */
Test(upsets, the_library_has_no_thread_local_storage_and_no_need_of_rseq)
{
    expect_output("readelf -W --program-headers --dyn-syms \"$BUILD/lib/libwarpspeed.so\" >elf && "
                  "grep -c ' ws_open@' elf && ! grep -e TLS -e rseq -e __tls_get elf",
                  "1\n");
}
