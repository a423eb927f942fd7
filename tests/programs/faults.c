/* Fails each allocation in turn, or with "driver" each call of the simulated driver, under a run
 * through the API. A failed step must name its cause, leave the table whole, and work when tried
 * again; and nothing may leak. A plain program, since it replaces malloc and mmap. */
#include <dlfcn.h>
#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "dictionary/resumed_calls.h"
#include "gpusim/gpusim.h"
#include "index/resumed_work.h"
#include "support/images.h"
#include "tools/warpspeed/check/support.h"

#define EXPORTED __attribute__((visibility("default")))

void *real_malloc(size_t size) __asm__("__libc_malloc");
void *real_calloc(size_t count, size_t size) __asm__("__libc_calloc");
void *real_realloc(void *memory, size_t size) __asm__("__libc_realloc");
void real_free(void *memory) __asm__("__libc_free");

static uint64_t until_failure;
static bool has_failed, is_armed;
static long live_blocks, live_mappings;
static const gpusim_controls *simulator;

static bool fails_now(void)
{
    if (!is_armed || until_failure == 0 || --until_failure > 0)
        return false;
    errno = ENOMEM;
    return has_failed = true;
}

static void *counted(void *memory)
{
    live_blocks += memory != NULL;
    return memory;
}

EXPORTED void *malloc(size_t size)
{
    return fails_now() ? NULL : counted(real_malloc(size));
}

EXPORTED void *calloc(size_t nmemb, size_t size)
{
    return fails_now() ? NULL : counted(real_calloc(nmemb, size));
}

EXPORTED void *realloc(void *ptr, size_t size)
{
    return !ptr ? malloc(size) : fails_now() ? NULL : real_realloc(ptr, size);
}

EXPORTED void free(void *ptr)
{
    live_blocks -= ptr != NULL;
    real_free(ptr);
}

/* The simulator's own mappings are left alone. */
EXPORTED void *mmap(void *addr, size_t len, int prot, int flags, int fd, off_t offset)
{
    if (!simulator && fails_now())
        return MAP_FAILED;
    live_mappings += !simulator;
    return (void *)syscall(SYS_mmap, addr, len, prot, flags, fd, offset);
}

EXPORTED int munmap(void *addr, size_t len)
{
    live_mappings -= !simulator;
    return (int)syscall(SYS_munmap, addr, len);
}

void behaviour_failed(const char *message)
{
    die("%s", message);
}

static struct {
    ws_config config;
    ws_table *table, *growing;
    key_set set, more; /* for the two tables */
    resumed_work work;
    resumed_calls calls;
    size_t grown; /* how many of `more` are known to be in */
    bool fails_driver;
} run = {.config = {.capacity = 40, .threads = 1, .seed = 1}};

static ws_status status_of(const void *made)
{
    return made ? WS_OK : ws_last_status();
}

static ws_status step_open(void)
{
    return status_of(run.table = ws_open("p2_meta", &run.config));
}

static ws_status step_upsert(void)
{
    return upsert_set(run.table, run.set);
}

static ws_status step_query(void)
{
    return ws_query_batch(run.table, run.set.count, run.set.keys, run.set.answers, run.set.results);
}

static ws_status step_reserve(void)
{
    return ws_reserve(run.table, 100);
}

static ws_status step_save(void)
{
    return ws_save(run.table, "faults.ws");
}

static ws_status step_load(void)
{
    ws_table *loaded = ws_load("faults.ws", "p2_meta", &run.config);
    ws_status status = status_of(loaded);
    is_armed = false;
    if (simulator && status == WS_OK)
        has_failed |= simulator->fail_call(0);
    if (loaded)
        expect_present(loaded, run.set);
    ws_close(loaded);
    return status;
}

static void ignore_design(void *context, const ws_design *design)
{
    (void)context;
    (void)design;
}

static ws_status step_list(void)
{
    return ws_list_designs(ignore_design, NULL);
}

static ws_status work_of_a_query(void *unused)
{
    (void)unused;
    return step_query();
}

static ws_status step_time(void)
{
    double seconds;
    return ws_time(run.table, NULL, work_of_a_query, NULL, &seconds);
}

/* The link itself is cached after the first run, so no fault is aimed at NVIDIA's linker. */
static ws_status step_kernel(void)
{
    if (!simulator)
        return WS_OK;
    ws_view view;
    uint64_t none = 0, *no_counter = NULL;
    ws_kernel *kernel = ws_link(run.table, IMAGE(test_image), "merge_by_tiles");
    must(ws_get_view(run.table, &view));
    ws_status status = kernel ? ws_launch(kernel, 1, (void *[]){&view, &none, &no_counter}, NULL)
                              : ws_last_status();
    return status == WS_OK ? ws_wait(run.table, NULL) : status;
}

static ws_status step_open_growing(void)
{
    ws_config config = run.config;
    config.capacity = 1;
    config.flags = WS_FLAG_GROW;
    return status_of(run.growing = ws_open("p2_meta", &config));
}

/* Adds, so a key that was refused and is in all the same gets the wrong value when it comes again.
 * After a failure of the device nobody can tell. */
static ws_status step_grow_by_batch(void)
{
    key_set part = key_set_part(run.more, run.grown, 8 - run.grown);
    memset(part.results, WS_ERR_MEMORY, part.count);
    ws_status status =
        ws_upsert_batch(run.growing, part.count, part.keys, part.values,
                        run.fails_driver ? WS_MERGE_KEEP : WS_MERGE_ADD, part.results);
    run.grown += status == WS_OK ? part.count : 0;
    for (size_t i = 0; status == WS_ERR_MEMORY && part.results[i] == WS_INSERTED; i++)
        run.grown++;
    return status;
}

static ws_action add_value(void *unused, uint64_t key, uint64_t *value, bool found)
{
    (void)unused;
    *value = (found ? *value : 0) + value_for(key);
    return WS_ACTION_STORE;
}

static ws_status step_grow_by_calls(void)
{
    for (; run.grown < run.more.count; run.grown++) {
        uint64_t key = run.more.keys[run.grown];
        ws_status status = !simulator && run.grown >= 16
                               ? ws_upsert_with(run.growing, key, add_value, NULL)
                               : ws_upsert(run.growing, key, value_for(key),
                                           run.fails_driver ? WS_MERGE_KEEP : WS_MERGE_ADD);
        if (status < 0)
            return status;
    }
    return WS_OK;
}

static ws_status step_rehash(void)
{
    return ws_rehash(run.growing, 0);
}

/* Which numbers its keys, and so grows a table. */
static ws_status step_join(void)
{
    const uint64_t keys[] = {5, 6, 5, 7, 8}, expected[] = {0, 2, 1, 0, 2, 3, 4};
    uint64_t rows[8];
    size_t count = 0;
    ws_config config = run.config;
    config.capacity = 2;
    ws_index *index = ws_index_build("p2_meta", &config, 5, keys);
    ws_status status =
        index ? ws_index_join(index, 5, keys, &(ws_join_cursor){0, 0}, 8, NULL, rows, &count)
              : ws_last_status();
    EXPECT(status != WS_OK || (count == 7 && memcmp(rows, expected, sizeof expected) == 0));
    ws_index_close(index);
    return status;
}

static ws_status step_number(void)
{
    return resume_numbering(&run.work);
}

static ws_status step_group(void)
{
    return resume_grouping(&run.work);
}

static ws_status step_dictionary(void)
{
    return resume_calls(&run.calls);
}

static void expect_grown_table_whole(void)
{
    if (!run.growing)
        return;
    expect_present(run.growing, key_set_part(run.more, 0, run.grown));
    expect_size(run.growing, run.fails_driver ? ws_size(run.growing) : run.grown);
}

static ws_status (*const steps[])(void) = {
    step_open,          step_upsert,        step_query,  step_reserve, step_save,
    step_list,          step_time,          step_kernel, step_load,    step_open_growing,
    step_grow_by_batch, step_grow_by_calls, step_rehash, step_join,    step_number,
    step_group,         step_dictionary};
#define STEP_COUNT (sizeof steps / sizeof *steps)

/* Returns whether the step got as far as its nth allocation or call. */
static bool run_with_fault(size_t faulty_step, uint64_t nth)
{
    has_failed = false;
    run.growing = NULL;
    run.grown = 0;
    for (size_t i = 0; i <= faulty_step; i++) {
        if (steps[faulty_step] == step_dictionary && nth > 0 && i == 2)
            i = faulty_step; /* it has many faults to go through, and needs none of those between */
        if (steps[i] == step_dictionary)
            begin_calls(&run.calls, &(subject){"p2_meta", false, run.config.backend, 1});
        if (steps[i] == step_number || steps[i] == step_group) {
            end_work(&run.work);
            begin_work(&run.work, "p2_meta", run.config.backend, simulator ? 40 : 70000);
        }
        ws_set_error(WS_OK, "");
        until_failure = nth;
        is_armed = i == faulty_step && !run.fails_driver;
        if (i == faulty_step && run.fails_driver)
            simulator->fail_call(nth);
        ws_status status = steps[i]();
        is_armed = false;
        has_failed |= simulator && simulator->fail_call(0);
        if (status != WS_OK) {
            EXPECT(has_failed && status == ws_last_status() && strlen(ws_last_error()) > 10);
            if (i > 1)
                expect_present(run.table, run.set);
            expect_grown_table_whole();
            EXPECT_EQ(steps[i](), WS_OK);
        }
        if (steps[i] == step_number)
            expect_right_numbers(&run.work);
        if (steps[i] == step_group)
            expect_right_totals(&run.work);
        if (steps[i] == step_dictionary)
            expect_right_keys(&run.calls, run.fails_driver);
    }
    if (faulty_step > 0) {
        expect_present(run.table, run.set);
        expect_size(run.table, run.set.count);
    }
    expect_grown_table_whole();
    end_work(&run.work);
    end_calls(&run.calls);
    ws_close(run.growing);
    ws_close(run.table);
    return has_failed;
}

int main(int argc, char **argv)
{
    run.fails_driver = argc > 1 && strcmp(argv[1], "driver") == 0;
    run.config.backend = argc > 1 ? WS_BACKEND_CUDA : WS_BACKEND_CPU;
    run.set = key_set_make(1, 0, run.config.capacity);
    run.more = key_set_make(2, 0, argc > 1 ? 10 : 40);
    if (argc > 1)
        simulator = must_exist(dlsym(dlopen("libcuda.so.1", RTLD_NOW), "gpusim"));
    /* Held open, so that the C library's own caches for it are made once, before counting. */
    ws_table *holder = must_exist(ws_open("p2_meta", &run.config));
    uint64_t resources = simulator ? simulator->state().resources : 0, faults = 0;
    run_with_fault(STEP_COUNT - 1, 0);
    ws_trim();
    for (size_t step = 0; step < STEP_COUNT; step++) {
        for (uint64_t nth = 1;; nth++, faults++) {
            dlerror();
            dlerror(); /* the second frees the message */
            long blocks = live_blocks, mappings = live_mappings;
            bool was_reached = run_with_fault(step, nth);
            ws_trim();
            dlerror();
            dlerror();
            if (live_blocks > blocks || live_mappings != mappings ||
                (simulator && simulator->state().resources != resources))
                die("step %zu leaks when its allocation or call %llu fails", step,
                    (unsigned long long)nth);
            if (!was_reached)
                break;
        }
    }
    ws_close(holder);
    printf("%s faults survived\n", faults >= 50 ? "all" : "too few");
    return 0;
}
