/* A broken plugin is refused by name and cause, or fails its check, and harms no other. */
#include "support/support.h"

#define BROKEN "\"$BUILD/tests/broken.so\""

SCRATCH_SUITE(broken_plugins);

static void expect_refused(const char *making, const char *cause)
{
    setenv("WARPSPEED_PLUGIN_PATH", ".", 1);
    expect_output(text("rm -f ws_bad.so; %s", making), "");
    EXPECT_NULL(ws_open("bad", NULL), WS_ERR_PLUGIN, "design \"bad\": ./ws_bad.so: ");
    EXPECT_TEXT(ws_last_error(), cause);
    EXPECT_TEXT(shell("warpspeed list | grep '^bad  *refused'")->output, cause);
    expect_refusal("warpspeed check ws_bad.so", cause);
    ws_close(must_exist(ws_open("p2", &(ws_config){.capacity = 1, .backend = WS_BACKEND_CPU})));
}

Test(broken_plugins, files_that_are_no_plugin_are_refused)
{
    expect_refused("echo hello >ws_bad.so", "not a shared library");
    expect_refused(": >ws_bad.so", "not a shared library");
    expect_refused("mkdir ws_dir && ln -s ws_dir ws_bad.so", "not a regular file");
    expect_refused("ln -s gone ws_bad.so", "No such file");
    expect_refused("cp \"$BUILD/lib/libwarpspeed.so\" ws_bad.so", "no symbol ws_plugin_entry");
    for (int bytes = 20; bytes < 50000; bytes *= 7)
        expect_refused(text("head -c %d \"$BUILD/lib/warpspeed/ws_p2.so\" >ws_bad.so", bytes),
                       "the library is cut off");
}

Test(broken_plugins, bad_vtables_are_refused)
{
    static const char *const faults[][2] = {
        {"newer", "built for ABI 2, and this library speaks ABI 1"},
        {"short", "the vtable is too short"},
        {"no-plan", "lacks required slots: plan"},
        {"no-query", "lacks required slots: host.query"},
        {"no-limits", "lacks required slots: limits"},
        {"declines", "declined ABI 1"}};
    for (size_t i = 0; i < sizeof faults / sizeof *faults; i++) {
        setenv("FAULT", faults[i][0], 1);
        expect_refused("cp " BROKEN " ws_bad.so", faults[i][1]);
    }
}

Test(broken_plugins, check_reports_wrong_answers_crashes_and_hangs)
{
    expect_refusal("warpspeed check " BROKEN, "FAIL  cpu  point_calls_say_what_they_did");
    expect_refusal("FAULT=no-erase warpspeed check " BROKEN, "FAIL  cpu  stated_limits_hold");
    expect_refusal("FAULT=crash warpspeed check " BROKEN, "it crashed");
    expect_refusal("FAULT=exit warpspeed check " BROKEN,
                   "FAIL  cpu  point_calls_say_what_they_did");
    expect_refusal("FAULT=hang warpspeed check --timeout 1 " BROKEN, "it hung");
    expect_refusal("warpspeed check nothing", "no design \"nothing\"");
}

/* The conformance suite runs the same behaviours on CUDA, so here only one design does. */
TEST_EACH(broken_plugins, check_passes_a_good_design, ON_BEST_CPU | ON_ANY_DESIGN)
{
    bool on_both = HAS_KERNELS && strcmp(t->design, "double") == 0;
    const outcome *ran =
        shell(text("warpspeed check %s %s", on_both ? "" : "--backend cpu", t->design));
    cr_assert_eq(ran->status, 0, "%s", ran->output);
    const char *verdict = is_general(limits_of_design(t->design)) ? "ok  " : "skip";
    EXPECT_TEXT(ran->output, text("%s  %s adversarial_race", verdict, on_both ? "cuda" : "cpu "));
    EXPECT_TEXT(ran->output, "ok    cpu  racing_writes");
    EXPECT_TEXT(ran->output, " 0 broken");
}
