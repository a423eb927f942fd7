/* A design as it was written against the released kit, which build.sh compiles against today's. */
#include "support/support.h"

TestSuite(frozen_design, .timeout = 300);

static void expect_conformance(const char *plugin, const char *backend)
{
    const outcome *ran = shell(text("warpspeed check --backend %s \"$BUILD/%s\"", backend, plugin));
    cr_assert_eq(ran->status, 0, "%s", ran->output);
    EXPECT_TEXT(ran->output, " 0 broken");
}

Test(frozen_design, conforms_on_every_instruction_set)
{
    setenv("WARPSPEED_PLUGIN_PATH", BUILD_DIR "/frozen", 1);
    cr_assert(has_isa("linear", isas[0]), "%s; build.sh builds it", ws_last_error());
    for (size_t i = 0; i < ISA_COUNT && has_isa("linear", isas[i]); i++) {
        setenv("WARPSPEED_ISA", isas[i], 1);
        expect_conformance("frozen/ws_linear.so", "cpu");
    }
}

Test(frozen_design, conforms_on_cuda)
{
    need_device();
    expect_conformance("frozen/ws_linear.so", "cuda");
}

/* No built-in design has these layouts, but the kit still offers them. */
Test(frozen_design, buckets_without_marks_conform)
{
    expect_conformance("tests/ws_wide.so", "cpu");
    expect_conformance("tests/ws_moving.so", "cpu");
    need_device();
    expect_conformance("tests/ws_wide.so", "cuda");
    expect_conformance("tests/ws_moving.so", "cuda");
}
