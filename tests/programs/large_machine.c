/* large_machine ROOT: prints what the library does on the machine that ROOT/sys describes, which
 * has 128 cores in two NUMA nodes. It is linked with the library's objects, and stands in for the
 * calls that tell a thread its place and that place memory. */
#include <linux/mempolicy.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "loader/cpu/futex.h"
#include "loader/cpu/pool.h"
#include "loader/table/generations.h"
#include "loader/table/shares.h"
#include "tools/common/keys.h"
#include "tools/common/tables.h"

enum { CORES = 128, THREADS = 64, LONG_BATCH = 1 << 17 };

static int own_core, allowed_cores = CORES, own_policy = MPOL_DEFAULT;
static uint64_t interleaved_over;
static unsigned helpers_asked, woken_by_caller;
static _Thread_local bool is_caller;

/* The linker's --wrap fixes these names. */
/* NOLINTBEGIN(bugprone-reserved-identifier) */
__typeof__(sched_getcpu) __wrap_sched_getcpu;
__typeof__(sched_getaffinity) __wrap_sched_getaffinity;
__typeof__(syscall) __wrap_syscall, __real_syscall;
__typeof__(pool_post) __wrap_pool_post, __real_pool_post;
__typeof__(futex_wake) __wrap_futex_wake, __real_futex_wake;

int __wrap_sched_getcpu(void)
{
    return own_core;
}

int __wrap_sched_getaffinity(pid_t thread, size_t bytes, cpu_set_t *cpus)
{
    (void)thread;
    memset(cpus, 0, bytes);
    for (size_t core = 0; core < (size_t)allowed_cores; core++)
        CPU_SET(core, cpus);
    return 0;
}

long __wrap_syscall(long number, ...)
{
    void *given[4];
    va_list arguments;
    va_start(arguments, number);
    for (size_t i = 0; i < 4; i++)
        given[i] = va_arg(arguments, void *);
    va_end(arguments);
    if (number == SYS_get_mempolicy)
        *(int *)given[0] = own_policy;
    else if (number == SYS_mbind)
        interleaved_over = (intptr_t)given[2] == MPOL_INTERLEAVE ? *(uint64_t *)given[3] : 0;
    else
        return __real_syscall(number, given[0], given[1], given[2], given[3]);
    return 0;
}

void __wrap_pool_post(shared_work *work, unsigned helpers)
{
    helpers_asked = helpers;
    __real_pool_post(work, helpers);
}

void __wrap_futex_wake(uint32_t *word, unsigned most)
{
    if (is_caller)
        woken_by_caller += most;
    __real_futex_wake(word, most);
}
/* NOLINTEND(bugprone-reserved-identifier) */

static ws_table *open_with(uint64_t capacity, uint32_t flags, uint32_t threads)
{
    ws_config config = {sizeof config, .flags = flags, .capacity = capacity,
                        .backend = WS_BACKEND_CPU, .threads = threads};
    return must_exist(ws_open(NULL, &config));
}

static unsigned count_lines(const void *const *addresses)
{
    unsigned lines = 0;
    for (size_t i = 0, first; i < CORES; lines += first == i++)
        for (first = 0; (uintptr_t)addresses[first] / 128 != (uintptr_t)addresses[i] / 128;)
            first++;
    return lines;
}

static void print_stripes(void)
{
    ws_table *table = open_with(1, WS_FLAG_GROW | WS_FLAG_INSERT_ONLY, 1);
    const void *readers[CORES] = {NULL}, *writers[CORES] = {NULL};
    uint64_t numbers_right = 0, counters = 0, number;
    for (own_core = 0; own_core < CORES; own_core++) { /* which also grows it from many cores */
        must(ws_number_batch(table, 1, &(uint64_t){(uint64_t)own_core}, &number));
        numbers_right += number == (uint64_t)own_core;
    }
    must(ws_clear(table));
    for (own_core = 0; own_core < CORES; own_core++) {
        reading read = begin_reading(table);
        readers[own_core] = read.stripe;
        end_reading(table, read);
        int64_t *writer = gate_count_in(&table->gate);
        gate_count_out(writer);
        writers[own_core] = writer;
        must(ws_upsert(table, (uint64_t)own_core, 0, WS_MERGE_KEEP));
        counters += current_storage(table)->view.ledger[(size_t)own_core * WS_LEDGER_STRIDE] == 1;
    }
    own_core = 0;
    printf("lines of readers %u, of writers %u, of the size %u; size %u; numbers right %u\n",
           count_lines(readers), count_lines(writers), (unsigned)counters, (unsigned)ws_size(table),
           (unsigned)numbers_right);
    ws_close(table);
}

static void print_nodes(const char *name, uint64_t capacity, uint32_t threads)
{
    interleaved_over = 0;
    ws_close(open_with(capacity, 0, threads));
    printf("%s: nodes %#x\n", name, (unsigned)interleaved_over);
}

static void print_placement(void)
{
    print_nodes("large", 1 << 20, 0);
    print_nodes("small", 1 << 10, 0);
    print_nodes("one thread", 1 << 20, 1);
    allowed_cores = CORES / 4;
    print_nodes("cores of one node", 1 << 20, 0);
    allowed_cores = CORES;
    own_policy = MPOL_BIND;
    print_nodes("a policy of its own", 1 << 20, 0);
}

static void meet(void *barrier)
{
    pthread_barrier_wait(barrier);
}

/* It ends only if every helper comes. */
static void print_waking(void)
{
    pthread_barrier_t barrier;
    pthread_barrier_init(&barrier, NULL, THREADS);
    for (int round = 0; round < 3; round++) {
        shared_work work = {.run = meet, .context = &barrier};
        usleep(50000); /* for the workers to fall asleep */
        woken_by_caller = 0;
        pool_post(&work, THREADS - 1);
        meet(&barrier);
        pool_await(&work);
    }
    printf("the caller woke %s\n", woken_by_caller <= 2 ? "at most 2" : "more");
}

typedef struct shares_seen {
    unsigned count;
    uint64_t first_key;
} shares_seen;

static void note_share(void *context, const ws_batch *share)
{
    shares_seen *seen = context;
    if (seen->count++ == 0)
        seen->first_key = share->keys[0];
}

static void print_sharing(void)
{
    static uint64_t keys[LONG_BATCH];
    for (size_t i = 0; i < LONG_BATCH; i++)
        keys[i] = nth_key(1, nth_key(2, i) % 500);
    ws_table *table = open_with(1000, 0, THREADS);
    ws_batch batch = {.size = sizeof batch, .op = WS_OP_QUERY, .count = 65536, .keys = keys};
    shares_seen seen = {0};
    share_supply supply = supply_of(table_attachment(table), &batch);
    take_shares(&supply, note_share, &seen);
    printf("65536 keys: %u shares; helpers", seen.count);
    for (uint32_t limit = 0; limit < 3; limit++) {
        helpers_asked = 0;
        ws_limit_threads(limit);
        must(ws_submit(table, &batch));
        printf(" %u", helpers_asked);
    }
    printf("; the limit was %u\n", ws_limit_threads(0));

    batch =
        (ws_batch){.op = WS_OP_UPSERT, .merge = WS_MERGE_ADD, .count = LONG_BATCH, .keys = keys};
    supply = supply_of(table_attachment(table), &batch);
    shares_seen first = {0}, second = {0};
    take_shares(&supply, note_share, &first);
    supply.next = 0; /* so that another thread holds the same keys */
    take_shares(&supply, note_share, &second);
    printf("hot keys: %u share each, from %s\n", second.count,
           first.first_key == second.first_key ? "the same key" : "different keys");
    ws_close(table);
}

int main(int argc, char **argv)
{
    is_caller = true;
    core_number_offset = 0; /* so that the library asks for its core */
    read_topology(argc > 1 ? argv[1] : "");
    print_stripes();
    print_placement();
    print_waking();
    print_sharing();
    return finish_output();
}
