/* What whole calls ask of a GPU, by the counts of docs/gpu-costs.md. */
#include "cuda/call_counts.h"
#include "index/columns.h"

SCRATCH_SUITE(whole_calls);

static void expect_warm(call_counts counts, uint32_t flags)
{
    EXPECT_EQ(counts.module_loads + counts.pinnings, 0);
    if (flags & WS_FLAG_OWN_WORK)
        EXPECT_EQ(counts.device_waits, 0);
}

static void expect_no_growth(call_counts few, call_counts many, uint64_t most_waits)
{
    cr_expect_leq(few.waits, most_waits, "%llu waits", (unsigned long long)few.waits);
    EXPECT_EQ(many.waits, few.waits);
    EXPECT_EQ(many.launches, few.launches);
}

TEST_EACH(whole_calls, a_group_by_waits_four_times_whatever_its_rows,
          ON_CUDA | ONLY_BUILT_IN | AND_SPECIALISED(NEEDS_VALUES))
{
    need_simulator();
    for (uint32_t flags = 0; flags <= (WS_FLAG_GROW | WS_FLAG_OWN_WORK); flags += WS_FLAG_GROW) {
        workload few = {t->design, flags, 300, 300}, many = {t->design, flags, 1500, 1500};
        call_counts counts = count_grouping(many, WS_TYPE_U64, WS_AGGREGATE_SUM);
        expect_no_growth(count_grouping(few, WS_TYPE_U64, WS_AGGREGATE_SUM), counts, 4);
        expect_warm(counts, flags);
    }
}

Test(whole_calls, rows_past_a_cpus_chunk_go_in_one)
{
    need_simulator();
    workload few = {"flat", 0, 300, 100}, many = {"flat", 0, (1 << 20) + 300, 100};
    expect_no_growth(count_grouping(few, WS_TYPE_U64, WS_AGGREGATE_COUNT),
                     count_grouping(many, WS_TYPE_U64, WS_AGGREGATE_COUNT), 4);
}

static void expect_few_atomics(const char *design, size_t keys, ws_type type,
                               ws_aggregate aggregate)
{
    workload w = {design, 0, 32768, keys};
    uint64_t atomics = count_grouping(w, type, aggregate).atomics;
    cr_expect(atomics >= keys && atomics <= w.rows / 10, "%llu atomics: %zu keys, type %d, %d",
              (unsigned long long)atomics, keys, type, aggregate);
}

Test(whole_calls, a_hundred_keys_make_few_global_atomics)
{
    need_simulator();
    expect_few_atomics(NULL, 100, WS_TYPE_I64, WS_AGGREGATE_SUM);
}

Test(whole_calls, every_aggregate_of_few_keys_makes_few_global_atomics)
{
    static const size_t keys[] = {1, 4, 31, 64, 100};
    need_simulator();
    for (unsigned round = 0; round < 12; round++)
        expect_few_atomics("flat", keys[round % 5], round % 3, round % 4);
}

Test(whole_calls, numbering_and_joins_wait_only_for_sizes)
{
    need_simulator();
    workload few = {"flat", WS_FLAG_OWN_WORK, 600, 300}, many = few;
    many.rows = 6000, many.keys = 3000;
    call_counts (*const calls[])(workload) = {count_numbering, count_index_build, count_join};
    const uint64_t most_waits[] = {2, 4, 1};
    for (size_t i = 0; i < sizeof calls / sizeof *calls; i++) {
        call_counts counts = calls[i](many);
        cr_expect_leq(counts.waits, most_waits[i], "call %zu: %llu", i,
                      (unsigned long long)counts.waits);
        EXPECT_EQ(calls[i](few).waits, counts.waits);
        expect_warm(counts, many.flags);
    }
}

static void expect_one_pass(workload w)
{
    EXPECT_EQ(count_export(w).launches, 1);
    EXPECT_EQ(count_rehash(w).launches, 2);
}

TEST_EACH(whole_calls, an_export_or_a_rehash_is_one_pass, ON_CUDA | ONLY_BUILT_IN | ON_ANY_DESIGN)
{
    need_simulator();
    expect_one_pass((workload){t->design, 0, 1, 1});
    expect_one_pass((workload){t->design, WS_FLAG_GROW | WS_FLAG_OWN_WORK, 1000, 1000});
}

Test(whole_calls, a_table_past_a_staging_buffer_is_one_pass_too)
{
    need_simulator();
    expect_one_pass((workload){"flat", 0, 140000, 140000});
}

typedef ws_status exporter(ws_table *, uint64_t *, size_t, uint64_t *, uint64_t *, size_t *);

/* The keys are 0 to `count` - 1, and each has its successor as its value. */
static void expect_pages(ws_table *table, exporter *next_page, size_t count, size_t room,
                         bool is_on_device, uint64_t most_launches)
{
    const gpusim_controls *simulator = need_simulator();
    array keys = array_of(table, is_on_device, NULL, room),
          values = array_of(table, is_on_device, NULL, room);
    uint64_t cursor = 0, given = 0, *pairs = allocate(2 * room, sizeof *pairs);
    bool *is_given = allocate(count, sizeof *is_given);
    for (size_t page = 1; page > 0; given += page) {
        simulator->take_counts();
        must(next_page(table, &cursor, room, keys.words, values.words, &page));
        cr_assert_leq(simulator->take_counts().launches, most_launches);
        must(ws_copy(table, pairs, keys.words, room * sizeof *pairs));
        must(ws_copy(table, pairs + room, values.words, room * sizeof *pairs));
        for (size_t i = 0; i < page; i++) {
            EXPECT(i < room && pairs[i] < count && !is_given[pairs[i]]);
            EXPECT_EQ(pairs[room + i], pairs[i] + 1);
            is_given[pairs[i]] = true;
        }
    }
    EXPECT_EQ(given, count);
    array_free(keys);
    array_free(values);
    free(pairs);
    free(is_given);
}

static void expect_pages_of_any_room(subject s, uint64_t most_launches)
{
    static const struct {
        size_t capacity, count, room;
    } cases[] = {{40, 40, 1}, {600, 600, 37}, {600, 600, 599}, {20000, 5, 1}, {20000, 0, 9}};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        ws_table *table = open_subject(&s, cases[i].capacity, 0);
        key_set set = key_set_make(1, 0, cases[i].count);
        for (size_t key = 0; key < set.count; key++)
            set.keys[key] = key, set.values[key] = key + 1;
        expect_inserts(table, set);
        expect_pages(table, ws_export, set.count, cases[i].room, i % 2 == 0, most_launches);
        expect_pages(table, ws_export_fast, set.count, cases[i].room, i % 2 == 1, most_launches);
        must(ws_rehash(table, 0));
        expect_present(table, set);
        key_set_free(set);
        ws_close(table);
    }
}

TEST_EACH(whole_calls, a_page_of_any_room_takes_three_launches,
          ON_CUDA | AND_SPECIALISED(NEEDS_VALUES))
{
    expect_pages_of_any_room(subject_of(t), 3);
}

/* It halves a range until its pairs fit. */
Test(whole_calls, a_plugin_without_the_bounded_export_still_gives_every_pair)
{
    need_simulator();
    expect_output("sed s/export_within/export_absent/g \"$BUILD/lib/warpspeed/ws_double_meta.so\" "
                  ">older.so && grep -c ws_kernel_export_absent older.so | grep -vc '^0'",
                  "1\n");
    expect_pages_of_any_room((subject){"./older.so", true, WS_BACKEND_CUDA, 1}, 40);
}
