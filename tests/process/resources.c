/* The CPUs, memory and files that the library takes. */
#include <dirent.h>
#include <pthread.h>
#include <sched.h>
#include <sys/inotify.h>
#include <sys/mman.h>
#include <unistd.h>

#include "loader/cpu/quota.h"
#include "support/support.h"

SCRATCH_SUITE(resources);

#define ON_CPU (&(ws_config){.capacity = 10, .backend = WS_BACKEND_CPU})

static uint64_t quota_given(const char *groups, const char *files)
{
    expect_output(text("rm -rf proc sys; mkdir -p proc/self sys/fs/cgroup && cd sys/fs/cgroup &&"
                       " mkdir -p a/b cpu/a/b && %s",
                       files),
                  "");
    write_text("proc/self/cgroup", groups);
    return cgroup_cpu_quota(".");
}

Test(resources, the_quota_is_the_lowest_of_the_cgroups)
{
    const char *second = "0::/a/b\n", *first = "5:cpuset:/x\n4:cpu,cpuacct:/a/b\n0::/\n";
    EXPECT_EQ(quota_given(second, "echo max 100000 >a/b/cpu.max"), UINT64_MAX);
    EXPECT_EQ(quota_given(second, "echo 250000 100000 >a/b/cpu.max"), 3);
    EXPECT_EQ(quota_given(second, "echo 800000 100000 >a/b/cpu.max; echo 1000 50000 >a/cpu.max"),
              1);
    EXPECT_EQ(quota_given("0::/docker/outside\n", "echo 400000 100000 >cpu.max"), 4);
    EXPECT_EQ(quota_given(
                  first, "cd cpu/a; echo 200000 >cpu.cfs_quota_us; echo 100000 >cpu.cfs_period_us"),
              2);
    EXPECT_EQ(
        quota_given(first, "cd cpu/a; echo -1 >cpu.cfs_quota_us; echo 100000 >cpu.cfs_period_us"),
        UINT64_MAX);
    for (int is_reversed = 0; is_reversed < 2; is_reversed++)
        EXPECT_EQ(quota_given(is_reversed ? "4:cpuacct,cpu:/a\n" : first,
                              "mkdir cpuset cpuacct; mv cpu cpu,cpuacct; cd cpu,cpuacct/a; echo "
                              "500000 >cpu.cfs_quota_us; echo 100000 >cpu.cfs_period_us"),
                  5);
    EXPECT_EQ(quota_given("4:cpuset:/a\nnonsense\n", "echo 1 0 >cpu.max; echo 1 1 >a/cpu.max"),
              UINT64_MAX);
    EXPECT_EQ(cgroup_cpu_quota("nowhere"), UINT64_MAX);
    cr_assert_leq(ws_cpu_count(), cgroup_cpu_quota(""));
}

static void *run_batch(void *table)
{
    static const uint64_t keys[40000];
    must(ws_query_batch(table, 40000, keys, NULL, NULL));
    return NULL;
}

static void expect_every_thread_on(const cpu_set_t *cpus)
{
    DIR *threads = opendir("/proc/self/task");
    cpu_set_t theirs;
    cr_assert_not_null(threads);
    for (const struct dirent *thread; threads && (thread = readdir(threads));)
        if (sched_getaffinity((pid_t)strtol(thread->d_name, NULL, 10), sizeof theirs, &theirs) == 0)
            EXPECT(CPU_EQUAL(cpus, &theirs));
    if (threads)
        closedir(threads);
}

Test(resources, workers_do_not_keep_a_callers_pinning)
{
    cpu_set_t all, one;
    pthread_attr_t pinned;
    pthread_t thread;
    sched_getaffinity(0, sizeof all, &all);
    if (CPU_COUNT(&all) < 2)
        cr_skip_test("one CPU");
    CPU_ZERO(&one);
    CPU_SET((size_t)sched_getcpu(), &one);
    ws_table *table =
        must_exist(ws_open(NULL, &(ws_config){.backend = WS_BACKEND_CPU, .threads = 4}));
    pthread_attr_init(&pinned);
    pthread_attr_setaffinity_np(&pinned, sizeof one, &one);
    pthread_create(&thread, &pinned, run_batch, table);
    pthread_join(thread, NULL);
    pthread_attr_destroy(&pinned);
    usleep(100000); /* for the joined thread to leave /proc */
    expect_every_thread_on(&all);

    sched_setaffinity(0, sizeof one, &one);
    run_batch(table);
    sched_setaffinity(0, sizeof all, &all);
    run_batch(table);
    expect_every_thread_on(&all);
    ws_close(table);
}

static uint64_t resident_bytes(void)
{
    char figures[256] = "", *second;
    read_bytes("/proc/self/statm", figures, sizeof figures - 1);
    strtoull(figures, &second, 10);
    return strtoull(second, NULL, 10) * (uint64_t)sysconf(_SC_PAGESIZE);
}

TEST_EACH(resources, clearing_touches_no_more_than_was_in_use, ON_BEST_CPU)
{
    subject s = subject_of(t);
    key_set set = key_set_make(1, 0, 200000);
    ws_table *sparse = open_subject(&s, 20000000, 0), *dense = open_subject(&s, set.count, 0);
    expect_inserts(sparse, key_set_part(set, 0, 2));
    uint64_t before = resident_bytes();
    must(ws_clear(sparse));
    cr_assert_lt(resident_bytes(), before + info_of(sparse).bytes / 20);
    expect_absent(sparse, key_set_part(set, 0, 2));
    EXPECT_EQ(ws_size(sparse), 0);
    for (size_t count = set.count; count > 0; count /= 100) {
        expect_inserts(dense, key_set_part(set, 0, count));
        must(ws_clear(dense));
        expect_size(dense, 0);
    }
    key_set_free(set);
    ws_close(sparse);
    ws_close(dense);
}

static void expect_opens(const char *design, uint64_t seed)
{
    ws_table *table = must_exist(ws_open("mine", ON_CPU));
    cr_assert_str_eq(info_of(table).design, design);
    EXPECT(info_of(table).seed == seed && ws_upsert(table, 1, 1, WS_MERGE_ADD) == WS_INSERTED);
    ws_close(table);
}

/* Returns once opening has stopped reading any file of the folder. */
static void open_until_kept(const char *design, uint64_t seed)
{
    char events[4096];
    int watch = inotify_init1(IN_NONBLOCK);
    cr_assert(watch >= 0 && inotify_add_watch(watch, "plugins", IN_OPEN) >= 0);
    for (int attempt = 0;; attempt++, usleep(10000)) {
        expect_opens(design, seed);
        if (read(watch, events, sizeof events) < 0)
            break;
        cr_assert_lt(attempt, 1000, "every open reads the folder");
    }
    close(watch);
}

Test(resources, a_kept_registry_and_plugin_follow_every_change)
{
    expect_output("mkdir plugins && cp \"$BUILD/lib/warpspeed/ws_p2.so\" plugins/mine.so", "");
    setenv("WARPSPEED_PLUGIN_PATH", "plugins", 1);
    for (uint64_t seed = 1; seed < 10; seed++) { /* of the same length, within a clock's tick */
        write_text("plugins/b.ini", text("[mine]\nlibrary = mine.so\nseed = %d\n", (int)seed));
        expect_opens("p2", seed);
    }
    open_until_kept("p2", 9);
    write_text("plugins/b.ini", "[mine]\nlibrary = mine.so\nseed = 8\n");
    open_until_kept("p2", 8);
    expect_output("cp \"$BUILD/lib/warpspeed/ws_cuckoo.so\" plugins/mine.so", "");
    open_until_kept("cuckoo", 8);
    expect_output("cp \"$BUILD/lib/warpspeed/ws_double.so\" new && mv new plugins/mine.so", "");
    open_until_kept("double", 8);
    write_text("plugins/a.ini", "[mine]\nlibrary = mine.so\nseed = 7\n");
    open_until_kept("double", 7);
    unsetenv("WARPSPEED_PLUGIN_PATH");
    EXPECT_NULL(ws_open("mine", ON_CPU), WS_ERR_PLUGIN, "no design");
    setenv("WARPSPEED_PLUGIN_PATH", "plugins", 1);
    open_until_kept("double", 7);
    write_text("plugins/mine.so", "");
    EXPECT_NULL(ws_open("mine", ON_CPU), WS_ERR_PLUGIN, "not a shared library");
}
