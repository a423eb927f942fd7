/* Run under mpirun by tests/apps/mpi.c: sharded COMMAND DESIGN BACKEND. */
#include <stdio.h>
#include <string.h>
#include <unistd.h>
#include <warpspeed/warpspeed_mpi.h>

#include "tools/warpspeed/check/support.h"

static int rank, ranks;
static subject s = {.seed = 1};

void behaviour_failed(const char *message)
{
    die("rank %d: %s", rank, message);
}

static ws_mpi_table *open_sharded(uint64_t capacity)
{
    return must_exist(
        ws_mpi_open(MPI_COMM_WORLD, s.design,
                    &(ws_config){.capacity = capacity, .backend = s.backend, .seed = 1}));
}

static ws_status run_sharded(ws_mpi_table *table, ws_op op, key_set set, ws_merge merge)
{
    if (op == WS_OP_UPSERT)
        return ws_mpi_upsert_batch(table, set.count, set.keys, set.values, merge, set.results);
    return op == WS_OP_QUERY
               ? ws_mpi_query_batch(table, set.count, set.keys, set.answers, set.results)
               : ws_mpi_erase_batch(table, set.count, set.keys, set.results);
}

static void expect_global_size(ws_mpi_table *table, uint64_t expected)
{
    uint64_t size;
    EXPECT_EQ(ws_mpi_size(table, &size), WS_OK);
    EXPECT_EQ(size, expected);
}

/* Each rank runs the whole of every batch on a local table too, and an uneven part of it, or none,
 * on the sharded one. */
static void compare_with_a_local_table(void)
{
    random_source random = {1, 0};
    key_set whole = key_set_make(1, 0, s.backend == WS_BACKEND_CUDA ? 1500 : 300000),
            ours = key_set_make(1, 0, whole.count);
    ws_mpi_table *table = open_sharded(1);
    ws_table *local = open_subject(&(subject){s.design, false, WS_BACKEND_CPU, 1}, whole.count, 0);
    must(ws_mpi_reserve(table, whole.count));
    whole.keys[0] = ours.keys[0] = 0;
    for (uint64_t round = 0; round < 12; round++) {
        ws_op op = (ws_op)((round + 1) % 3);
        ws_merge merge = (ws_merge)(round % 7);
        size_t end = random_below(&random, whole.count), first = 0, count = 0;
        for (int r = 0; r <= rank; r++) {
            first += count;
            count = r == ranks - 1              ? end - first
                    : ((uint64_t)r + round) % 4 ? (end - first) / 2
                                                : 0;
        }
        must(ws_submit(local, &(ws_batch){.op = op,
                                          .merge = merge,
                                          .count = end,
                                          .keys = whole.keys,
                                          .values = whole.values,
                                          .answers = whole.answers,
                                          .results = whole.results}));
        EXPECT_EQ(run_sharded(table, op, key_set_part(ours, first, count), merge), WS_OK);
        for (size_t i = first; i < first + count; i++)
            EXPECT(ours.results[i] == whole.results[i] &&
                   (op != WS_OP_QUERY || ours.answers[i] == whole.answers[i]));
        expect_global_size(table, ws_size(local));
    }
    ws_close(local);
    ws_mpi_close(table);
}

/* Every key goes to one rank, in more than one round's quota. */
static void add_skewed_keys(void)
{
    key_set set = key_set_make(0, 0, 200000);
    ws_mpi_table *table = open_sharded(10);
    for (size_t i = 0; i < set.count; i++) {
        set.keys[i] = 42;
        set.values[i] = 1;
    }
    EXPECT_EQ(run_sharded(table, WS_OP_UPSERT, set, WS_MERGE_ADD), WS_OK);
    EXPECT_EQ(run_sharded(table, WS_OP_QUERY, set, WS_MERGE_ADD), WS_OK);
    EXPECT_EQ(set.answers[set.count - 1], set.count * (size_t)ranks);
    ws_mpi_close(table);
}

static void use_device_arrays(void)
{
    key_set set = key_set_make(1, (uint64_t)rank * 100, 100);
    ws_mpi_table *table = open_sharded(100 * (uint64_t)ranks);
    ws_table *shard = ws_mpi_shard(table);
    uint64_t *keys = copy_to_table(shard, set.keys, 800),
             *values = copy_to_table(shard, set.values, 800);
    EXPECT_EQ(info_of(shard).device, rank % ws_device_count());
    must(ws_mpi_upsert_batch(table, 100, keys, values, WS_MERGE_ADD, NULL));
    must(ws_mpi_query_batch(table, 100, keys, keys, NULL));
    must(ws_copy(shard, set.answers, keys, 800));
    EXPECT(memcmp(set.answers, set.values, 800) == 0);
    ws_mpi_close(table);
}

static void expect_everywhere(bool failed, ws_status status, const char *cause)
{
    if (!failed || ws_last_status() != status || !strstr(ws_last_error(), cause))
        fail_check("expected \"%s\", and the last error is: %s", cause, ws_last_error());
}

static void refuse_an_intercommunicator(void)
{
    MPI_Comm half, between;
    MPI_Comm_split(MPI_COMM_WORLD, rank % 2, rank, &half);
    MPI_Intercomm_create(half, 0, MPI_COMM_WORLD, 1 - rank % 2, 0, &between);
    expect_everywhere(!ws_mpi_open(between, s.design, NULL), WS_ERR_INVALID, "intercommunicator");
    expect_everywhere(!ws_mpi_load(between, "any", s.design, NULL), WS_ERR_INVALID,
                      "intercommunicator");
    MPI_Comm_free(&between);
    MPI_Comm_free(&half);
}

static void fail_on_one_rank(void)
{
    if (ranks > 1)
        refuse_an_intercommunicator();
    bool is_last = rank == ranks - 1;
    char who[32];
    snprintf(who, sizeof who, "rank %d: ", ranks - 1);
    expect_everywhere(!ws_mpi_open(MPI_COMM_WORLD, is_last ? "nothing" : s.design, NULL),
                      WS_ERR_PLUGIN, who);
    expect_everywhere(!ws_mpi_open(MPI_COMM_WORLD, s.design,
                                   &(ws_config){.capacity = 1000,
                                                .backend = s.backend,
                                                .load_factor = is_last ? 2e-11 : 0}),
                      WS_ERR_MEMORY, who);

    ws_mpi_table *table = open_sharded(100);
    key_set set = key_set_make(1, 0, rank == 0 ? 2000 : 0);
    for (uint64_t i = 0, key = 0; i < set.count; key++)
        if (ws_mpi_owner(table, key) == ranks - 1)
            key_set_put(set, i++, key);
    expect_everywhere(run_sharded(table, WS_OP_UPSERT, set, WS_MERGE_KEEP) < 0, WS_ERR_FULL, who);
    EXPECT_EQ(count_results(set, WS_INSERTED) + count_results(set, WS_ERR_FULL), set.count);
    must(ws_mpi_reserve(table, 2000 * (uint64_t)ranks));
    EXPECT_EQ(run_sharded(table, WS_OP_UPSERT, set, WS_MERGE_KEEP), WS_OK);
    expect_everywhere(ws_mpi_erase_batch(table, is_last, NULL, NULL) < 0, WS_ERR_INVALID, who);
    expect_everywhere(run_sharded(table, is_last ? WS_OP_ERASE : WS_OP_QUERY, set, WS_MERGE_KEEP) <
                          0,
                      WS_ERR_INVALID, "different calls");
    expect_everywhere(ws_mpi_save(table, is_last ? "no/folder" : "failed") < 0, WS_ERR_IO, who);
    expect_global_size(table, 2000);
    ws_mpi_close(table);
}

/* The ranks are all on this machine. The config is as version 1 had it. */
static void share_the_defaults(void)
{
    ws_config config = {.size = offsetof(ws_config, max_capacity), .backend = s.backend};
    ws_table *local = must_exist(ws_open(s.design, &config));
    ws_mpi_table *table = must_exist(ws_mpi_open(MPI_COMM_WORLD, s.design, &config));
    ws_info whole = info_of(local), shard = info_of(ws_mpi_shard(table));
    uint64_t capacity = shard.capacity * (uint64_t)ranks;
    EXPECT(capacity >= whole.capacity && capacity < whole.capacity * 105 / 100);
    if (ranks == 1)
        EXPECT(shard.capacity == whole.capacity && shard.threads == whole.threads);
    EXPECT(shard.threads == 1 || (long)shard.threads * ranks <= sysconf(_SC_NPROCESSORS_ONLN));
    ws_mpi_close(table);
    ws_close(local);
}

/* The test's entry has a capacity of 30000, a max_capacity of 60000, 7 threads and device 1. */
static void follow_the_entry(void)
{
    ws_mpi_table *table =
        must_exist(ws_mpi_open(MPI_COMM_WORLD, s.design, &(ws_config){.backend = s.backend}));
    ws_info shard = info_of(ws_mpi_shard(table));
    uint64_t capacity = shard.capacity * (uint64_t)ranks,
             limit = shard.max_capacity * (uint64_t)ranks;
    EXPECT(capacity >= 30000 && capacity < 33000 && limit >= 60000 && limit < 66000);
    EXPECT_EQ(shard.threads, 7);
    EXPECT(s.backend == WS_BACKEND_CPU || shard.device == (1 + rank) % 2);
    ws_mpi_close(table);
}

static void grow(void)
{
    size_t each = s.backend == WS_BACKEND_CUDA ? 400 : 50000, all = each * (size_t)ranks;
    key_set set = key_set_make(1, (uint64_t)rank * each, each);
    key_set more = key_set_make(1, all + (uint64_t)rank * each, each);
    ws_config config = {
        .flags = WS_FLAG_GROW, .capacity = 1, .backend = s.backend, .max_capacity = all};
    ws_mpi_table *table = must_exist(ws_mpi_open(MPI_COMM_WORLD, s.design, &config));
    EXPECT_EQ(run_sharded(table, WS_OP_UPSERT, set, WS_MERGE_ADD), WS_OK);
    must(ws_mpi_save(table, "grown"));
    expect_everywhere(run_sharded(table, WS_OP_UPSERT, more, WS_MERGE_ADD) < 0, WS_ERR_FULL,
                      "max_capacity");
    EXPECT_EQ(count_results(more, WS_INSERTED) + count_results(more, WS_ERR_FULL), each);
    ws_mpi_close(table);

    config.max_capacity = all - 1;
    expect_everywhere(!ws_mpi_load(MPI_COMM_WORLD, "grown", s.design, &config), WS_ERR_FULL,
                      "max_capacity");
    config.max_capacity = 0;
    table = must_exist(ws_mpi_load(MPI_COMM_WORLD, "grown", s.design, &config));
    EXPECT_EQ(run_sharded(table, WS_OP_UPSERT, more, WS_MERGE_ADD), WS_OK);
    EXPECT_EQ(run_sharded(table, WS_OP_QUERY, set, WS_MERGE_ADD), WS_OK);
    EXPECT(memcmp(set.answers, set.values, each * sizeof(uint64_t)) == 0);
    expect_global_size(table, 2 * all);
    ws_mpi_close(table);
}

/* For a design of any limits. A set is given no values. */
static void fill_save_and_load(void)
{
    size_t each = s.backend == WS_BACKEND_CUDA ? 300 : 30000;
    ws_limits limits = limits_of(&s);
    key_set set = key_set_within(limits, 1, (uint64_t)rank * each, each);
    ws_config config = {.flags = WS_FLAG_GROW | flags_needed(limits, s.backend),
                        .capacity = 1,
                        .backend = s.backend};
    ws_mpi_table *table = must_exist(ws_mpi_open(MPI_COMM_WORLD, s.design, &config));
    must(ws_mpi_upsert_batch(table, each, set.keys, limits.value_bits ? set.values : NULL,
                             WS_MERGE_ADD, set.results));
    EXPECT_EQ(count_results(set, WS_INSERTED), each);
    expect_everywhere(run_sharded(table, WS_OP_ERASE, set, WS_MERGE_ADD) < 0, WS_ERR_UNSUPPORTED,
                      "cannot erase");
    must(ws_mpi_save(table, "filled"));
    ws_mpi_close(table);
    table = must_exist(ws_mpi_load(MPI_COMM_WORLD, "filled", s.design, &config));
    must(run_sharded(table, WS_OP_QUERY, set, WS_MERGE_ADD));
    EXPECT(count_results(set, WS_OK) == each &&
           memcmp(set.answers, set.values, each * sizeof(uint64_t)) == 0);
    expect_global_size(table, each * (size_t)ranks);
    ws_mpi_close(table);
}

enum { SAVED_KEYS = 200000 };

static void save(void)
{
    ws_mpi_table *table = open_sharded(SAVED_KEYS);
    must(run_sharded(table, WS_OP_UPSERT, key_set_make(1, 0, rank == 0 ? SAVED_KEYS : 0),
                     WS_MERGE_REPLACE));
    must(ws_mpi_save(table, "saved"));
    ws_mpi_close(table);
}

static void load(void)
{
    key_set set = key_set_make(1, 0, SAVED_KEYS);
    ws_mpi_table *table = must_exist(
        ws_mpi_load(MPI_COMM_WORLD, "saved", s.design, &(ws_config){.backend = s.backend}));
    must(run_sharded(table, WS_OP_QUERY, set, WS_MERGE_REPLACE));
    EXPECT(memcmp(set.answers, set.values, set.count * sizeof(uint64_t)) == 0);
    expect_global_size(table, SAVED_KEYS);
    EXPECT(info_of(ws_mpi_shard(table)).capacity <
           SAVED_KEYS * UINT64_C(105) / 100 / (uint64_t)ranks);
    ws_mpi_close(table);
}

int main(int argc, char **argv)
{
    static const struct {
        const char *name;
        void (*run)(void);
    } commands[] = {{"compare", compare_with_a_local_table},
                    {"skew", add_skewed_keys},
                    {"device", use_device_arrays},
                    {"errors", fail_on_one_rank},
                    {"defaults", share_the_defaults},
                    {"entry", follow_the_entry},
                    {"grow", grow},
                    {"fill", fill_save_and_load},
                    {"save", save},
                    {"load", load}};
    EXPECT(argc == 4 && !ws_mpi_open(MPI_COMM_WORLD, NULL, NULL));
    s.design = argv[2];
    s.backend = strcmp(argv[3], "cuda") == 0 ? WS_BACKEND_CUDA : WS_BACKEND_CPU;
    MPI_Init_thread(NULL, NULL, MPI_THREAD_FUNNELED, &(int){0});
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    for (size_t i = 0; i < sizeof commands / sizeof *commands; i++) {
        if (strcmp(commands[i].name, argv[1]) != 0)
            continue;
        commands[i].run();
        if (rank == 0)
            puts("held");
    }
    return MPI_Finalize();
}
