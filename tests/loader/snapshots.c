#include <signal.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>
#include <zlib.h>

#include "support/support.h"

#define ON_CPU (&(ws_config){.backend = WS_BACKEND_CPU})
#define FIXTURE SOURCE_DIR "/tests/frozen/v1/table.ws"

enum { FIXTURE_BYTES = 24 + 100 * 16 + 4 };

SCRATCH_SUITE(snapshots);

static key_set save_keys(const subject *s, size_t count, const char *path)
{
    key_set set = key_set_for(s, count);
    if (count > 1) {
        key_set_put(set, 0, 0);
        key_set_put(set, 1, largest_key(limits_of(s)));
    }
    ws_table *table = open_subject(s, count + 1, 0);
    expect_inserts(table, set);
    EXPECT_EQ(ws_save(table, path), WS_OK);
    ws_close(table);
    return set;
}

static void expect_loads(const char *path, const char *design, ws_backend backend, key_set set)
{
    uint32_t flags = flags_needed(limits_of_design(design), backend);
    ws_table *table = ws_load(path, design, &(ws_config){.flags = flags, .backend = backend});
    cr_assert_not_null(table, "%s", ws_last_error());
    expect_present(table, set);
    expect_size(table, set.count);
    ws_close(table);
}

static void load_as(void *set, const ws_design *design)
{
    if (design->limits.value_bits == 64)
        expect_loads("t.ws", design->name, WS_BACKEND_CPU, *(key_set *)set);
}

TEST_EACH(snapshots, round_trip_to_every_design, ON_BEST_CPU | ON_CUDA | ON_ANY_DESIGN)
{
    subject s = subject_of(t);
    key_set set = save_keys(&s, scaled(&s, 70000), "t.ws");
    must(ws_list_all_designs(load_as, &set));
    expect_loads("t.ws", s.design, s.backend, set);
    key_set_free(set);
}

static const subject on_cpu = {"p2_meta", false, WS_BACKEND_CPU, 1};

Test(snapshots, round_trip_at_the_edges_of_a_block)
{
    static const size_t counts[] = {0, 1, 65535, 65536, 65537, 131072};
    for (size_t i = 0; i < sizeof counts / sizeof *counts; i++) {
        key_set set = save_keys(&on_cpu, counts[i], "t.ws");
        expect_loads("t.ws", "cuckoo", WS_BACKEND_CPU, set);
        key_set_free(set);
    }
}

Test(snapshots, version_1_file_opens_whole)
{
    key_set set = key_set_make(0, 0, 100);
    for (uint64_t i = 0; i < set.count; i++) {
        set.keys[i] = i == 99 ? UINT64_MAX : i * i;
        set.values[i] = ~i;
    }
    expect_loads(FIXTURE, NULL, WS_BACKEND_CPU, set);
    key_set_free(set);
}

static void seal_header(unsigned char *file)
{
    memset(file + 12, 0, 4);
    uint32_t checksum = (uint32_t)crc32(0, file, 24);
    memcpy(file + 12, &checksum, 4);
}

Test(snapshots, checksums_are_the_documented_crc32)
{
    unsigned char file[FIXTURE_BYTES], sealed[FIXTURE_BYTES];
    key_set_free(save_keys(&on_cpu, 100, "t.ws"));
    EXPECT_EQ(read_bytes("t.ws", file, sizeof file), sizeof file);
    seal_header(memcpy(sealed, file, sizeof file));
    uint32_t checksum = (uint32_t)crc32(0, file + 24, 1600);
    memcpy(sealed + 1624, &checksum, 4);
    cr_assert_arr_eq(file, sealed, sizeof file);
}

Test(snapshots, every_cut_and_every_flipped_byte_is_refused)
{
    unsigned char file[FIXTURE_BYTES + 1] = {0};
    read_bytes(FIXTURE, file, sizeof file);
    for (size_t i = 1; i < FIXTURE_BYTES; i++) {
        write_bytes("cut.ws", file, i);
        EXPECT_NULL(ws_load("cut.ws", "p2", ON_CPU), WS_ERR_FORMAT,
                    "cut.ws: the snapshot is cut off");
        file[i] ^= 0x10;
        write_bytes("flipped.ws", file, FIXTURE_BYTES);
        file[i] ^= 0x10;
        EXPECT_NULL(ws_load("flipped.ws", "p2", ON_CPU), WS_ERR_FORMAT,
                    i < 8    ? "not a WarpSpeed snapshot"
                    : i < 12 ? "newer"
                             : "corrupt");
    }
    write_bytes("long.ws", file, sizeof file);
    EXPECT_NULL(ws_load("long.ws", "p2", ON_CPU), WS_ERR_FORMAT, "corrupt");
    write_text("empty.ws", "");
    EXPECT_NULL(ws_load("empty.ws", "p2", ON_CPU), WS_ERR_FORMAT, "empty");
    EXPECT_NULL(ws_load("none.ws", "p2", ON_CPU), WS_ERR_IO, "none.ws: No such file");
    EXPECT_NULL(ws_load(".", "p2", ON_CPU), WS_ERR_IO, "not a regular file");
    EXPECT_NULL(ws_load(FIXTURE, "nothing", ON_CPU), WS_ERR_PLUGIN, "no design");
}

Test(snapshots, a_huge_count_is_refused_before_it_sizes_a_table)
{
    unsigned char file[FIXTURE_BYTES];
    read_bytes(FIXTURE, file, sizeof file);
    file[21] = 8;
    seal_header(file);
    write_bytes("huge.ws", file, sizeof file);
    EXPECT_NULL(ws_load("huge.ws", "p2", ON_CPU), WS_ERR_FORMAT, "cut off");
}

/* Past a limit on file size a write fails as on a full disk, or by default kills the process. */
static int save_within_a_limit(ws_table *table, void (*on_signal)(int))
{
    int status;
    pid_t child = fork();
    if (child == 0) {
        signal(SIGXFSZ, on_signal);
        setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
        setrlimit(RLIMIT_FSIZE, &(struct rlimit){5000, 5000});
        _exit(ws_save(table, "t.ws") == WS_ERR_IO && strstr(ws_last_error(), "cannot save t.ws")
                  ? 0
                  : 1);
    }
    waitpid(child, &status, 0);
    return status;
}

Test(snapshots, a_full_disk_or_a_kill_leaves_the_old_file_whole)
{
    key_set old = save_keys(&on_cpu, 10, "t.ws"), larger = save_keys(&on_cpu, 1000, "larger.ws");
    ws_table *table = must_exist(ws_load("larger.ws", NULL, ON_CPU));
    EXPECT_EQ(save_within_a_limit(table, SIG_IGN), 0);
    expect_output("ls -A", "larger.ws\nt.ws\n");
    int killed = save_within_a_limit(table, SIG_DFL);
    EXPECT(WIFSIGNALED(killed));
    expect_loads("t.ws", NULL, WS_BACKEND_CPU, old);
    EXPECT_ERROR(ws_save(table, "no/folder.ws"), WS_ERR_IO, "No such file");
    EXPECT_ERROR(ws_save(table, "."), WS_ERR_IO, "not a regular file");
    key_set_free(old);
    key_set_free(larger);
    ws_close(table);
}

Test(snapshots, saving_keeps_the_files_mode_and_its_link)
{
    expect_output("touch real.ws && chmod 600 real.ws && ln -s real.ws link.ws", "");
    key_set_free(save_keys(&on_cpu, 100, "link.ws"));
    expect_output("readlink link.ws; stat -c '%a %s' real.ws", "real.ws\n600 1628\n");
}

Test(snapshots, saving_follows_links_to_a_file_that_is_not_there_yet)
{
    expect_output("mkdir -p a disk && ln -s a/next first.ws && ln -s ../relative a/next &&"
                  " ln -s \"$PWD/disk/real.ws\" relative && ln -s loop loop && ln -s no/t.ws lost",
                  "");
    key_set_free(save_keys(&on_cpu, 100, "first.ws"));
    expect_output("stat -c %F first.ws a/next relative; stat -c %s disk/real.ws",
                  "symbolic link\nsymbolic link\nsymbolic link\n1628\n");
    ws_table *table = open_subject(&on_cpu, 1, 0);
    EXPECT_ERROR(ws_save(table, "loop"), WS_ERR_IO, "symbolic links");
    EXPECT_ERROR(ws_save(table, "lost"), WS_ERR_IO, "No such file");
    expect_output("readlink loop lost", "loop\nno/t.ws\n");
    ws_close(table);
}
