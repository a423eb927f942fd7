/* The registry, as people save it. */
#include <limits.h>
#include <unistd.h>

#include "support/support.h"

#define CLEAN                                                                                      \
    "[warpspeed]\ndefault = orders\n\n[orders]\nlibrary = mine.so\nload_factor = 0.5\ncapacity = " \
    "1234\n"
#define ON_CPU (&(ws_config){.backend = WS_BACKEND_CPU})

enum { USES = WS_USE_SET + 1 };

static void enter_plugin_folder(void)
{
    char here[PATH_MAX];
    enter_scratch();
    setenv("WARPSPEED_PLUGIN_PATH", getcwd(here, sizeof here), 1);
    expect_output("cp \"$BUILD/lib/warpspeed/ws_cuckoo.so\" mine.so", "");
}

TestSuite(registry, .init = enter_plugin_folder, .fini = leave_scratch, .timeout = 300);

static void expect_design(const char *name, const char *plugin)
{
    ws_table *table = ws_open(name, ON_CPU);
    cr_assert_not_null(table, "%s", ws_last_error());
    cr_assert_str_eq(info_of(table).design, plugin);
    ws_close(table);
}

static void expect_clean_result(const char *how)
{
    ws_table *table = ws_open(NULL, ON_CPU);
    cr_assert_not_null(table, "%s: %s", how, ws_last_error());
    ws_info info = info_of(table);
    cr_assert(strcmp(info.design, "cuckoo") == 0 && info.load_factor == 0.5 &&
                  info.capacity == 1234,
              "%s", how);
    ws_close(table);
    expect_output("warpspeed list | grep refused; true", "");
}

static void expect_defaults(const char *ini, const char *names)
{
    char found[USES][WS_NAME_BYTES];
    write_text("mine.ini", ini);
    for (int use = 0; use < USES; use++)
        must(ws_default_design((ws_use)use, found[use], sizeof found[use]));
    cr_assert_str_eq(text("%s %s %s", found[0], found[1], found[2]), names);
}

Test(registry, a_default_of_ones_own_stands_for_every_use_that_has_none)
{
    char name[WS_NAME_BYTES];
    expect_defaults("", "double_meta flat flat_set");
    expect_defaults("[warpspeed]\ndefault = p2\n", "p2 p2 p2");
    expect_defaults("[warpspeed]\nDEFAULT_FILL = Cuckoo\n", "double_meta cuckoo flat_set");
    expect_defaults("[warpspeed]\ndefault = p2\ndefault_fill = flat\n", "p2 flat flat");
    write_text("mine.ini", "[warpspeed]\ndefault_set = nothing\n");
    EXPECT_ERROR(ws_default_design(WS_USE_SET, name, sizeof name), WS_ERR_PLUGIN,
                 "no design \"nothing\"");
    EXPECT_ERROR(ws_default_design(WS_USE_FILL, name, 4), WS_ERR_INVALID, "longer than 4 bytes");
    EXPECT_ERROR(ws_default_design((ws_use)USES, name, sizeof name), WS_ERR_INVALID, "no WS_USE_*");
    write_text("mine.ini", "[warpspeed]\ndefault_set = p2\ndefault_set = p2\n");
    EXPECT_TEXT(shell("warpspeed list")->output, "mine.ini:3: default_set is set twice");
}

Test(registry, every_way_of_saving_gives_the_clean_result)
{
    static const char *const filters[] = {
        "cat",
        "printf '\\357\\273\\277'; cat",
        "iconv -t UTF-16",
        "iconv -t UTF-16LE",
        "iconv -t UTF-16BE",
        "printf '\\376\\377'; iconv -t UTF-16BE",
        "sed 's/$/\\r/'",
        "tr '\\n' '\\r'",
        "sed 's/^/ \\t /; s/$/  /'",
        "sed 's/^[a-z_]*/\\U&/; s/orders/ORDers/; s/warpspeed/WarpSpeed/'",
        "sed 's/= \\(.*\\)/= \"\\1\"/'",
        "sed \"s/= \\(.*\\)/= '\\1' ; why/\"",
        "sed 's/$/ ; note/'",
        "sed 's/$/\\t# note/'",
        "sed 's/ = /=/'",
        "sed 's/ = /: /'",
        "sed 's/\\[/[ /; s/]/ ]/'",
        "head -c -1",
        "sed 's/ /\\xc2\\xa0/g; s/$/\\xc2\\xa0/'",
        "printf '; %0500d = x\\n' 0; cat",
    };
    write_text("clean", CLEAN);
    for (size_t i = 0; i < sizeof filters / sizeof *filters; i++) {
        expect_output(text("{ %s; } <clean >Mine.INI", filters[i]), "");
        expect_clean_result(filters[i]);
    }
}

Test(registry, long_paths_with_spaces_and_accents_work)
{
    const char *folder = text("%0200d/my pl\xc3\xbcgins;#\xf0\x9f\x98\x80/%0200d", 0, 1);
    expect_output(text("mkdir -p '%s' && mv mine.so '%s'", folder, folder), "");
    write_text("utf8", text("[warpspeed]\ndefault=orders\n[orders]\nlibrary = "
                            "%s/mine.so\nload_factor=.5\ncapacity=1234",
                            folder));
    expect_output("iconv -f UTF-8 -t UTF-16 utf8 >mine.ini", "");
    expect_clean_result("a long path");
}

Test(registry, a_fault_names_its_line_and_spoils_only_its_entry)
{
    static const char *const faults[][2] = {
        {"load_facter = 0.5", "no key \"load_facter\""},
        {"load_factor = 0,5", "load_factor must be"},
        {"load_factor = 85", "load_factor must be"},
        {"capacity = -1", "capacity must be"},
        {"capacity = 1e6", "capacity must be"},
        {"seed = 99999999999999999999", "seed must be"},
        {"backend = gpu", "backend must be auto, cpu or cuda"},
        {"grow = maybe", "grow must be true or false"},
        {"max_capacity = lots", "max_capacity must be"},
        {"library = again.so", "library is set twice"},
        {"threads = \"2", "the quotes of threads are unbalanced"},
        {"just words", "expected \"key = value\""},
    };
    for (size_t i = 0; i < sizeof faults / sizeof *faults; i++) {
        write_text("mine.ini",
                   text("[bad]\nlibrary = mine.so\n%s\n[good]\nlibrary = mine.so\n", faults[i][0]));
        EXPECT_NULL(ws_open("bad", ON_CPU), WS_ERR_PLUGIN, text("mine.ini:3: %s", faults[i][1]));
        expect_design("good", "cuckoo");
        expect_design("p2", "p2");
    }
}

Test(registry, faults_outside_entries_are_listed)
{
    static const char *const faults[][2] = {
        {"library = mine.so\n", ":1: \"library\" comes before any [section]"},
        {"\n[open\nlibrary = mine.so\n", ":2: a section is written [name]"},
        {"[../up]\nlibrary = mine.so\n", ":1: a name is 1 to 48"},
        {"[abcdefghijabcdefghijabcdefghijabcdefghijabcdefghijk]\nlibrary = mine.so\n",
         ":1: a name is 1 to 48"},
        {"[a]\nlibrary = mine.so\n[A]\nlibrary = mine.so\n", ":3: [A] is in this file twice"},
        {"[empty]\n", ":1: [empty] has no \"library"},
        {"[warpspeed]\ndefualt = p2\n", ":2: no key \"defualt\""},
    };
    for (size_t i = 0; i < sizeof faults / sizeof *faults; i++) {
        write_text("mine.ini", faults[i][0]);
        EXPECT_TEXT(shell("warpspeed list")->output, text("mine.ini%s", faults[i][1]));
        expect_design("p2", "p2");
    }
    EXPECT_NULL(ws_open(NULL, ON_CPU), WS_ERR_PLUGIN, "defualt");
}

Test(registry, huge_binary_and_special_files_are_refused)
{
    expect_output("truncate -s 100G huge.ini && cp mine.so binary.ini && truncate -s 3000 "
                  "binary.ini && mkfifo pipe.ini",
                  "");
    const char *listing = shell("warpspeed list")->output;
    EXPECT_TEXT(listing, "huge.ini: larger than the limit of 64 KiB");
    EXPECT_TEXT(listing, "binary.ini: not text");
    EXPECT_TEXT(listing, "pipe.ini: not a regular file");
    expect_design("p2", "p2");
}

Test(registry, the_callers_config_beats_the_entrys)
{
    write_text("mine.ini", CLEAN);
    ws_table *table =
        must_exist(ws_open("Orders", &(ws_config){.capacity = 7, .backend = WS_BACKEND_CPU}));
    EXPECT(info_of(table).capacity == 7 && info_of(table).load_factor == 0.5);
    ws_close(table);
}

Test(registry, a_dropped_in_library_opens_in_a_running_program)
{
    EXPECT_NULL(ws_open("fresh", ON_CPU), WS_ERR_PLUGIN, "no design");
    expect_output("cp mine.so ws_fresh.so", "");
    expect_design("fresh", "cuckoo");
    write_text("mine.ini", "[renamed]\nlibrary = ws_fresh.so\n");
    expect_design("renamed", "cuckoo");
    EXPECT_NULL(ws_open("fresh", ON_CPU), WS_ERR_PLUGIN, "no design");
}

Test(registry, the_first_folder_wins_and_the_working_directory_is_never_one)
{
    expect_output("cp mine.so ws_p2.so", "");
    expect_design("p2", "cuckoo");
    setenv("WARPSPEED_PLUGIN_PATH", "::/nowhere:", 1);
    expect_design("p2", "p2");
}

static void open_and_close(void *unused, unsigned thread)
{
    (void)unused;
    for (uint64_t i = 0; i < 50; i++) {
        ws_table *table =
            must_exist(ws_open((i + thread) % 2 ? "p2" : "chaining",
                               &(ws_config){.capacity = 10, .backend = WS_BACKEND_CPU}));
        EXPECT_EQ(ws_upsert(table, i, i, WS_MERGE_ADD), WS_INSERTED);
        ws_close(table);
    }
}

Test(registry, many_threads_open_and_close_at_once)
{
    run_on_threads(8, open_and_close, NULL);
}
