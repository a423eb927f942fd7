/* What is particular to the flat designs. The conformance suite has the rest. */
#include "index/columns.h"
#include "table/observed.h"

SCRATCH_SUITE(specialised);

#define TWO_TO_THE_32 (UINT64_C(1) << 32)

static void add_name(void *names, const ws_design *design)
{
    EXPECT_EQ(is_general(design->limits), !(design->capabilities & WS_IS_SPECIALISED));
    strcat(strcat(names, design->name), " ");
}

Test(specialised, only_the_new_call_lists_them)
{
    char general[1024] = "", all[1024] = "";
    must(ws_list_designs(add_name, general));
    must(ws_list_all_designs(add_name, all));
    cr_assert_null(strstr(general, "flat"), "%s", general);
    EXPECT_TEXT(all, "double_meta flat flat32 flat_set iceberg ");
    expect_output(
        "warpspeed list --names | grep -c flat; warpspeed list --names --all | grep -c flat",
        "0\n3\n");
    EXPECT_TEXT(shell("warpspeed list")->output,
                "64-bit values; needs insert-only, and on CUDA insert-only,bulk\n");
    ws_limits set = limits_of_design("flat_set"), usual = limits_of_design(NULL);
    EXPECT(set.key_bits == 64 && set.value_bits == 0 && set.cuda_flags == WS_FLAG_INSERT_ONLY);
    EXPECT(usual.key_bits == 64 && usual.value_bits == 64 && !(usual.cpu_flags | usual.cuda_flags));
    EXPECT_ERROR(ws_get_limits("nothing", &set), WS_ERR_PLUGIN, "no design \"nothing\"");
    EXPECT_ERROR(ws_get_limits("flat", NULL), WS_ERR_INVALID, "limits");
}

Test(specialised, a_flag_that_only_cuda_needs_is_why_it_falls_back)
{
    need_device();
    ws_table *table =
        must_exist(ws_open("flat", &(ws_config){.capacity = 1, .flags = WS_FLAG_INSERT_ONLY}));
    EXPECT_EQ(info_of(table).backend, WS_BACKEND_CPU);
    EXPECT_TEXT(info_of(table).fallback, "flat must be opened with WS_FLAG_BULK on CUDA");
    ws_close(table);
}

TEST_EACH(specialised, a_full_table_refuses_after_a_bounded_search, ON_BEST_CPU | ONLY_SPECIALISED)
{
    enum { CAPACITY = 20000, MOST_SLOTS_SEARCHED = 2048 };
    subject s = subject_of(t);
    ws_table *table = open_observed(t->design, CAPACITY);
    key_set set = key_set_for(&s, (size_t)2 * CAPACITY);
    EXPECT_ERROR(upsert_set(table, set), WS_ERR_FULL, "is full");
    uint64_t taken = count_results(set, WS_INSERTED), slots = info_of(table).slots;
    EXPECT(taken + count_results(set, WS_ERR_FULL) == set.count && taken >= slots * 999 / 1000);
    expect_size(table, taken);
    for (size_t i = 0; i < set.count; i += 100) {
        probe_counts counts = {0};
        bool is_there = set.results[i] == WS_INSERTED;
        uint64_t value = set.values[i];
        EXPECT_EQ(run_counted(table, WS_OP_UPSERT, set.keys[i], &value, &counts),
                  is_there ? WS_OK : WS_ERR_FULL);
        EXPECT(counts.lines <= MOST_SLOTS_SEARCHED / info_of(table).bucket_slots);
        EXPECT_EQ(ws_query(table, set.keys[i], &value), is_there ? WS_OK : WS_NOT_FOUND);
        EXPECT_EQ(value, is_there ? set.values[i] : 0);
    }
    key_set_free(set);
    ws_close(table);
}

static void expect_narrow_merges(ws_backend backend)
{
    static const struct {
        ws_merge merge;
        uint64_t old, given, merged;
    } cases[] = {
        {WS_MERGE_ADD, UINT32_MAX, 3, 2},     {WS_MERGE_ADD_F64, UINT32_MAX, 3, 2},
        {WS_MERGE_MIN_I64, UINT32_MAX, 3, 3}, {WS_MERGE_MAX_I64, 3, UINT32_MAX, UINT32_MAX},
        {WS_MERGE_MIN_F64, UINT32_MAX, 0, 0}, {WS_MERGE_MAX_F64, 0, UINT32_MAX, UINT32_MAX},
        {WS_MERGE_AND, UINT32_MAX, 0, 0}};
    ws_table *table = open_subject(&(subject){"flat32", false, backend, 1}, 10, 0);
    for (uint64_t i = 0, value; i < sizeof cases / sizeof *cases; i++) {
        EXPECT_EQ(ws_upsert(table, UINT32_MAX - i, cases[i].old, cases[i].merge), WS_INSERTED);
        EXPECT_EQ(ws_upsert(table, UINT32_MAX - i, cases[i].given, cases[i].merge), WS_OK);
        EXPECT(ws_query(table, UINT32_MAX - i, &value) == WS_OK && value == cases[i].merged);
    }
    ws_close(table);
}

static void expect_a_set_needs_no_values(ws_backend backend)
{
    uint64_t keys[] = {0, UINT64_MAX, 0}, numbers[3];
    ws_table *table = open_subject(&(subject){"flat_set", false, backend, 1}, 10, 0);
    EXPECT_EQ(ws_upsert_batch(table, 3, keys, NULL, WS_MERGE_KEEP, NULL), WS_OK);
    expect_size(table, 2);
    EXPECT_ERROR(ws_upsert(table, 5, 1, WS_MERGE_KEEP), WS_ERR_INVALID, "no value but 0");
    EXPECT_ERROR(ws_number_batch(table, 3, keys, numbers), WS_ERR_UNSUPPORTED, "flat_set is a set");
    EXPECT_NULL(ws_index_build("flat_set", &(ws_config){.backend = backend}, 3, keys),
                WS_ERR_UNSUPPORTED, "flat_set is a set");
    ws_close(table);
}

static void expect_numbering_stops_at_a_wide_key(ws_backend backend)
{
    uint64_t keys[] = {7, 0, 7, UINT32_MAX, TWO_TO_THE_32 + 7, 9, 0}, numbers[7], new_keys[7];
    ws_table *table = open_subject(&(subject){"flat32", false, backend, 1}, 1, WS_FLAG_GROW);
    size_t count;
    EXPECT_ERROR(ws_number_new_keys(table, 7, keys, numbers, new_keys, &count), WS_ERR_INVALID,
                 "a key does not fit flat32");
    EXPECT_EQ(count, 3);
    expect_size(table, 3);
    keys[4] = 8;
    must(ws_number_batch(table, 7, keys, numbers));
    expect_words((array){NULL, numbers}, (uint64_t[]){0, 1, 0, 2, 3, 4, 1}, 7);
    ws_close(table);

    ws_index *index =
        must_exist(ws_index_build("flat32", &(ws_config){.backend = backend}, 7, keys));
    must(
        ws_index_count(index, 3, (uint64_t[]){7, TWO_TO_THE_32 + 7, TWO_TO_THE_32}, numbers, NULL));
    expect_words((array){NULL, numbers}, (uint64_t[]){2, 0, 0}, 3);
    ws_index_close(index);
}

#define ON_BOTH_BACKENDS(name, expectation)                                                        \
    Test(specialised, name)                                                                        \
    {                                                                                              \
        expectation(WS_BACKEND_CPU);                                                               \
        need_device();                                                                             \
        expectation(WS_BACKEND_CUDA);                                                              \
    }
ON_BOTH_BACKENDS(sums_of_32_bits_wrap_and_no_value_is_negative, expect_narrow_merges)
ON_BOTH_BACKENDS(a_set_needs_no_values_and_takes_none, expect_a_set_needs_no_values)
ON_BOTH_BACKENDS(numbering_stops_at_a_key_that_does_not_fit, expect_numbering_stops_at_a_wide_key)

Test(specialised, a_snapshot_that_does_not_fit_is_not_cut_short)
{
    ws_table *table = open_subject(&(subject){"flat", false, WS_BACKEND_CPU, 1}, 10, 0);
    ws_config config = {.flags = WS_FLAG_INSERT_ONLY, .backend = WS_BACKEND_CPU};
    EXPECT_EQ(ws_upsert(table, 1, TWO_TO_THE_32, WS_MERGE_ADD), WS_INSERTED);
    must(ws_save(table, "wide.ws"));
    EXPECT_NULL(ws_load("wide.ws", "flat32", &config), WS_ERR_INVALID, "does not fit flat32");
    EXPECT_NULL(ws_load("wide.ws", "flat_set", &config), WS_ERR_INVALID, "does not fit flat_set");
    ws_close(table);
}

static void expect_index_of(ws_backend backend, const char *design, double load)
{
    ws_index *index = must_exist(ws_index_build(NULL, &(ws_config){.backend = backend}, 0, NULL));
    cr_assert_str_eq(info_of(ws_index_table(index)).design, design);
    cr_assert_eq(info_of(ws_index_table(index)).load_factor, load);
    ws_index_close(index);
}

Test(specialised, an_index_is_flat_on_a_gpu)
{
    expect_index_of(WS_BACKEND_CPU, "double_meta", 0.85);
    need_device();
    expect_index_of(WS_BACKEND_CUDA, "flat", 0.6);
    expect_index_of(WS_BACKEND_AUTO, "flat", 0.6);
    write_text("mine.ini", "[warpspeed]\ndefault = p2\n");
    setenv("WARPSPEED_PLUGIN_PATH", ".", 1);
    expect_index_of(WS_BACKEND_CUDA, "p2", 0.85);
}

static const char source[] =
    "#include <warpspeed/device.h>\n"
    "__device__ ws_action store(void *, uint64_t, uint64_t *, bool) { __trap(); return "
    "WS_ACTION_STORE; }\n"
    "__global__ void calls(ws_view t, uint64_t key, uint64_t value, int64_t *out) {\n"
    "    if (ws_thread_index() > 0) return;\n"
    "    uint64_t found = 9;\n"
    "    out[0] = ws_thread_upsert(&t, key, value, WS_MERGE_ADD);\n"
    "    out[1] = ws_thread_query(&t, key, &found);\n"
    "    out[2] = (int64_t)found;\n"
    "    out[3] = ws_thread_erase(&t, key);\n"
    "    out[4] = ws_thread_upsert_with(&t, key, store, nullptr);\n"
    "    out[5] = ws_tile_upsert_with(&t, key, store, nullptr);\n"
    "    out[6] = ws_thread_value_pointer(&t, key) != nullptr;\n"
    "}\n";

TEST_EACH(specialised, device_calls_refuse_what_the_design_lacks, ON_CUDA | ONLY_SPECIALISED)
{
    subject s = subject_of(t);
    ws_limits limits = limits_of(&s);
    ws_table *table = open_subject(&s, 10, 0);
    ws_kernel *kernel = must_exist(ws_compile(table, source, "calls", NULL));
    const uint64_t pairs[][2] = {
        {0, largest_value(limits)}, {TWO_TO_THE_32 + 5, 0}, {5, TWO_TO_THE_32}};
    for (size_t i = 0; i < sizeof pairs / sizeof *pairs; i++) {
        uint64_t key = pairs[i][0], value = pairs[i][1];
        bool fits = key <= largest_key(limits) && value <= largest_value(limits);
        array out = array_of(table, true, NULL, 7);
        ws_view view;
        must(ws_get_view(table, &view));
        must(ws_launch(kernel, 1, (void *[]){&view, &key, &value, &out.words}, NULL));
        uint64_t refused = (uint64_t)WS_ERR_UNSUPPORTED;
        expect_words(out,
                     (uint64_t[]){(uint64_t)(fits ? WS_INSERTED : WS_ERR_INVALID),
                                  fits ? WS_OK : WS_NOT_FOUND, fits ? value : 0, refused, refused,
                                  refused, limits.value_bits == 64},
                     7);
        array_free(out);
    }
    ws_close(table);
}
