/* The ways to build a kernel at run time: from source, LTO-IR and PTX. */
#include <warpspeed/plugin.h>

#include "support/images.h"
#include "support/support.h"

SCRATCH_SUITE(building);

enum { ROWS = 300, KEYS = 7 };

static const char source[] =
    "#include <stdint.h>\n"
    "#include <warpspeed/device.h>\n"
    "template <int keys> __device__ void add(const ws_view *table, uint64_t rows) {\n"
    "    if (ws_thread_index() < rows)\n"
    "        ws_thread_upsert(table, ws_thread_index() % keys, STEP, WS_MERGE_ADD);\n"
    "}\n"
    "template <int keys> __global__ void count(ws_view t, uint64_t rows) { add<keys>(&t, rows); }\n"
    "extern \"C\" __global__ void count_7(ws_view t, uint64_t rows) { add<7>(&t, rows); }\n";
static const char *const step_of_2[] = {"-DSTEP=2", NULL};

static ws_table *open_on_device(uint32_t flags)
{
    need_device();
    return open_subject(&(subject){"double_meta", false, WS_BACKEND_CUDA, 1}, KEYS, flags);
}

static void expect_counts(ws_table *table, ws_kernel *kernel, uint64_t step)
{
    ws_view view;
    uint64_t rows = ROWS;
    must(ws_clear(table));
    must(ws_get_view(table, &view));
    must(ws_launch(must_exist(kernel), rows, (void *[]){&view, &rows}, NULL));
    expect_size(table, KEYS);
    for (uint64_t key = 0, value; key < KEYS; key++) {
        EXPECT_EQ(ws_query(table, key, &value), WS_OK);
        EXPECT_EQ(value, step * ((ROWS + KEYS - 1 - key) / KEYS));
    }
}

static void expect_inlined(ws_kernel *kernel, bool is_so)
{
    const gpusim_controls *simulator = find_simulator();
    if (simulator)
        EXPECT_EQ(simulator->calls_in(ws_kernel_function(kernel)) == 0, is_so);
}

TEST_EACH(building, one_source_runs_on_every_design, ON_CUDA | AND_SPECIALISED(NEEDS_VALUES))
{
    subject s = subject_of(t);
    for (uint32_t flags = 0; flags <= WS_FLAG_RELAXED; flags += WS_FLAG_RELAXED) {
        ws_table *table = open_subject(&s, KEYS, flags);
        ws_kernel *kernel = ws_compile(table, source, "count<7>", step_of_2);
        expect_counts(table, kernel, 2);
        expect_inlined(kernel, true);
        ws_close(table);
    }
}

Test(building, names_options_and_the_toolkits_headers)
{
    ws_table *table = open_on_device(WS_FLAG_RELAXED);
    expect_counts(table, ws_compile(table, source, "count_7", step_of_2), 2);
    const char *const others[] = {"-DSTEP=cuda::std::uint64_t{std::uint8_t{3}}", "-arch=compute_75",
                                  NULL};
    ws_kernel *kernel = ws_compile(
        table,
        text("#include <cooperative_groups.h>\n#include <cuda/std/cstdint>\n#include <cstdint>\n%s",
             source),
        "count<7>", others);
    expect_counts(table, kernel, 3);
    EXPECT_EQ(ws_kernel_parameter_size(kernel, 0), sizeof(ws_view));
    EXPECT_EQ(ws_kernel_parameter_size(kernel, 1), sizeof(uint64_t));
    EXPECT_EQ(ws_kernel_parameter_size(kernel, 2), 0);
    ws_close(table);
}

Test(building, failures_name_their_cause)
{
    ws_table *table = open_on_device(0);
    setenv("WARPSPEED_NVRTC", "/nowhere/libnvrtc.so", 1);
    EXPECT_NULL(ws_compile(table, source, "count_7", step_of_2), WS_ERR_DEVICE,
                "pip's nvidia-cuda-nvrtc");
    unsetenv("WARPSPEED_NVRTC");
    EXPECT_NULL(ws_compile(table, source, "count_7", NULL), WS_ERR_INVALID,
                "kernel.cu(5): error: identifier \"STEP\" is undefined");
    EXPECT_NULL(ws_compile(table, source, "nothing", step_of_2), WS_ERR_INVALID,
                "\"nothing\" is undefined");
    EXPECT_NULL(ws_compile(table, source, "count_7", (const char *[]){"--what", NULL}),
                WS_ERR_INVALID, "--what");
    EXPECT_NULL(ws_compile(table, NULL, "count_7", NULL), WS_ERR_INVALID, "is NULL");
    char warned[8000] = "__global__ void k() {\n", *end = warned + strlen(warned);
    for (int i = 0; i < 100; i++)
        end += snprintf(end, 32, "int unused_%d;\n", i);
    snprintf(end, 32, "}\nnonsense;");
    EXPECT_NULL(ws_compile(table, warned, "k", NULL), WS_ERR_INVALID, "kernel.cu(103): error");
    ws_close(table);
}

Test(building, compiled_source_is_kept_on_disk_unless_it_reads_files)
{
    need_simulator();
    setenv("WARPSPEED_CACHE_DIR", "cache", 1);
    ws_table *table = open_on_device(WS_FLAG_RELAXED);
    expect_counts(table, ws_compile(table, source, "count_7", step_of_2), 2);
    expect_output("ln cache/* . && stat -c '%n %i' cache/* | tee before | grep -c ''", "2\n");
    expect_counts(table, ws_compile(table, source, "count_7", step_of_2), 2);
    expect_output("stat -c '%n %i' cache/* | cmp - before", "");
    /* The library has a base.h too. */
    for (unsigned step = 4; step < 8; step++) {
        write_text("base.h", text("#define STEP %u\n", step));
        const char *including =
            text("#include %s\n%s", step < 6 ? "\"base.h\"" : "<base.h>", source);
        const char *const options[] = {step < 6 ? NULL : "-I.", NULL};
        expect_counts(table, ws_compile(table, including, "count_7", options), step);
    }
    ws_close(table);
}

/* With CUDA_FORCE_PTX_JIT unset, each is linked to machine code first, as on a GPU. */
Test(building, lto_ir_and_ptx_are_linked)
{
    static char image[1 << 18];
    unsetenv("CUDA_FORCE_PTX_JIT");
    ws_table *table = open_on_device(WS_FLAG_RELAXED);
    write_text("k.cu", source);
    for (int is_ptx = 0; is_ptx < 2; is_ptx++) {
        expect_output(text("'" NVCC "' -DSTEP=2 -I'" SOURCE_DIR
                           "/abi' -rdc=true %s k.cu -o k.image",
                           is_ptx ? "-ptx -arch=compute_80" : "-ltoir -dlto -arch=sm_75"),
                      "");
        size_t bytes = read_bytes("k.image", image, sizeof image);
        ws_kernel *kernel = ws_link(table, image, bytes, "count_7");
        expect_counts(table, kernel, 2);
        expect_inlined(kernel, !is_ptx);
        cr_assert_eq(ws_link(table, image, bytes, ""), kernel);
        cr_assert_null(ws_link(table, image, bytes / 2, "count_7"));
    }
    ws_close(table);
}

Test(building, a_view_of_another_design_or_other_flags_is_refused)
{
    ws_table *relaxed = open_on_device(WS_FLAG_RELAXED);
    ws_table *others[] = {
        open_subject(&(subject){"p2_meta", false, WS_BACKEND_CUDA, 1}, KEYS, WS_FLAG_RELAXED),
        open_subject(&(subject){"chaining", false, WS_BACKEND_CUDA, 1}, KEYS, WS_FLAG_RELAXED),
        open_on_device(WS_FLAG_RELAXED | WS_FLAG_INSERT_ONLY), open_on_device(0)};
    ws_kernel *kernel = must_exist(ws_link(relaxed, IMAGE(refusal_image), "count_unrefused_calls"));
    for (size_t i = 0; i <= sizeof others / sizeof(ws_table *); i++) {
        ws_table *table = i == 0 ? relaxed : others[i - 1];
        ws_view view;
        uint64_t unrefused, *counter = must_exist(ws_alloc(relaxed, 8, WS_MEMORY_DEVICE));
        must(ws_get_view(table, &view));
        view.memory = table == relaxed ? view.memory : NULL; /* so that touching it is a fault */
        must(ws_launch(kernel, 32, (void *[]){&view, &counter}, NULL));
        must(ws_copy(relaxed, &unrefused, counter, sizeof unrefused));
        cr_assert_eq(unrefused > 0, table == relaxed);
        ws_free(relaxed, counter, WS_MEMORY_DEVICE);
    }
    for (size_t i = 0; i < sizeof others / sizeof(ws_table *); i++)
        ws_close(others[i]);
    ws_close(relaxed);
}

Test(building, entry_points_are_given_for_other_linkers)
{
    ws_table *table = open_on_device(0);
    const void *image;
    size_t bytes;
    must(ws_get_entry_points(table, &image, &bytes));
    EXPECT(memcmp(image, "\x50\xed\x55\xba", 4) == 0 && memmem(image, bytes, "ws_tile_query", 13));
    EXPECT_ERROR(ws_get_entry_points(table, NULL, &bytes), WS_ERR_INVALID, "is NULL");
    EXPECT_NULL(ws_open_plugin(NULL, NULL), WS_ERR_INVALID, "is NULL");
    ws_close(table);
}
