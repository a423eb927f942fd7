/* A design as it was written against the released kit, which build.sh compiles against today's. */
#include "support/support.h"

TestSuite(frozen_design, .timeout = 300);

static void expect_conformance(const char *plugin, const char *backend)
{
    const outcome *ran =
        shell(text("warpspeed check --timeout 250 --backend %s \"$BUILD/%s\"", backend, plugin));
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

Test(frozen_design, a_plugin_from_the_released_headers_grows)
{
    subject s = {BUILD_DIR "/tests/libreleased_list.so", true, WS_BACKEND_CPU, 1};
    key_set set = key_set_make(1, 0, 1200);
    ws_table *table = open_limited(&s, 1, 1000, WS_FLAG_GROW);
    for (size_t i = 0; i < 100; i++)
        EXPECT_EQ(ws_upsert(table, set.keys[i], set.values[i], WS_MERGE_REPLACE), WS_INSERTED);
    EXPECT_ERROR(upsert_set(table, set), WS_ERR_FULL, "max_capacity of 1000");
    EXPECT_EQ(count_results(set, WS_INSERTED), 900);
    expect_erases(table, key_set_part(set, 500, 500));
    EXPECT_EQ(ws_rehash(table, 0), WS_OK);
    expect_present(table, key_set_part(set, 0, 500));
    expect_size(table, 500);
    key_set_free(set);
    ws_close(table);
}

Test(frozen_design, a_plugin_from_the_released_headers_numbers_and_names_what_it_lacks)
{
    subject s = {BUILD_DIR "/tests/libreleased_list.so", true, WS_BACKEND_CPU, 1};
    const uint64_t keys[] = {7, 0, 7, 9}, expected[] = {0, 1, 0, 2};
    uint64_t numbers[4];
    ws_table *table = open_subject(&s, 1, WS_FLAG_INSERT_ONLY | WS_FLAG_GROW);
    EXPECT_ERROR(ws_upsert(table, 1, 1, WS_MERGE_MIN_I64), WS_ERR_UNSUPPORTED, "WS_MERGE_MIN_I64");
    EXPECT_ERROR(ws_upsert_batch(table, 4, keys, keys, WS_MERGE_MAX_F64, NULL), WS_ERR_UNSUPPORTED,
                 "does not have WS_MERGE_MAX_F64");
    EXPECT_ERROR(ws_fetch_upsert_batch(table, 4, keys, keys, WS_MERGE_ADD, numbers, NULL),
                 WS_ERR_UNSUPPORTED, "does not have ws_fetch_upsert_batch");
    must(ws_number_batch(table, 4, keys, numbers));
    cr_assert_arr_eq(numbers, expected, sizeof expected);
    ws_close(table);
}
