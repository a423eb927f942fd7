/* The designs pass under seeded interleavings, and their mutants do not. */
#include "concurrency/explore.h"
#include "table/observed.h"
#include "tools/warpspeed/check/history.h"

TestSuite(interleavings, .timeout = 300);
TestSuite(mutants, .timeout = 300);

static subject instrumented(const target *t)
{
    static char path[4096];
    subject s = subject_of(t);
    snprintf(path, sizeof path, "%s", observed_plugin(t->design));
    return s.backend == WS_BACKEND_CUDA ? s : (subject){path, true, WS_BACKEND_CPU, s.seed};
}

TEST_EACH(interleavings, histories_are_linearizable,
          ON_BEST_CPU | ON_CUDA | ONLY_BUILT_IN | AND_SPECIALISED(NEEDS_OVERLAP))
{
    const char *found = explore_histories(instrumented(t));
    cr_assert_null(found, "%s %s: %s", t->design, t->processor, found);
}

TEST_EACH(interleavings, insert_only_histories_are_linearizable,
          ON_BEST_CPU | ON_CUDA | ONLY_BUILT_IN)
{
    const char *found = explore_insert_only_histories(instrumented(t));
    cr_assert_null(found, "%s %s: %s", t->design, t->processor, found);
}

TEST_EACH(interleavings, relaxed_histories_are_linearizable,
          ON_CUDA | ONLY_BUILT_IN | AND_SPECIALISED(NEEDS_OVERLAP))
{
    const char *found = explore_relaxed_histories(subject_of(t));
    cr_assert_null(found, "%s: %s", t->design, found);
}

TEST_EACH(interleavings, batch_histories_are_linearizable,
          ON_BEST_CPU | ONLY_BUILT_IN | ON_ANY_DESIGN)
{
    const char *found = explore_batch_histories(instrumented(t));
    cr_assert_null(found, "%s: %s", t->design, found);
}

TEST_EACH(interleavings, long_batches_give_their_known_outcome, ON_BEST_CPU | ONLY_BUILT_IN)
{
    const char *found = explore_long_batches(instrumented(t));
    cr_assert_null(found, "%s: %s", t->design, found);
}

TEST_EACH(interleavings, adversarial_race_leaves_one_copy, ON_BEST_CPU | ON_CUDA | ONLY_BUILT_IN)
{
    const char *found = explore_adversarial(instrumented(t));
    cr_assert_null(found, "%s %s: %s", t->design, t->processor, found);
}

TEST_EACH(interleavings, racing_writes_leave_one_copy,
          ON_BEST_CPU | ON_CUDA | ONLY_BUILT_IN | ON_ANY_DESIGN)
{
    const char *found = explore_write_races(instrumented(t));
    cr_assert_null(found, "%s %s: %s", t->design, t->processor, found);
}

TEST_EACH(interleavings, racing_device_calls_leave_one_copy, ON_CUDA | ONLY_SPECIALISED)
{
    const char *found = explore_device_write_races(subject_of(t));
    cr_assert_null(found, "%s: %s", t->design, found);
}

TEST_EACH(interleavings, batch_kernels_survive_churn, ON_CUDA | ONLY_BUILT_IN)
{
    const char *found = explore_batch_churn(subject_of(t));
    found = found ? found : explore_emptied_buckets(subject_of(t));
    cr_assert_null(found, "%s: %s", t->design, found);
}

Test(interleavings, keys_that_spill_from_a_chain_are_found)
{
    subject s = {BUILD_DIR "/tests/mutants/ws_small_pool.so", true, WS_BACKEND_CPU, 1};
    const char *found = explore_histories(s);
    found = found ? found : explore_batch_histories(s);
    cr_assert_null(found, "%s", found);
    need_device();
    s.backend = WS_BACKEND_CUDA;
    found = explore_batch_churn(s);
    found = found ? found : explore_emptied_buckets(s);
    cr_assert_null(found, "%s", found);
}

/* Together, since a link takes seconds. */
TEST_EACH(interleavings, device_calls_order_memory, ON_CUDA)
{
    const char *(*const explorers[])(subject) = {explore_repeated_upserts, explore_store_buffering,
                                                 explore_messages, explore_threads_messages};
    for (size_t i = 0; i < sizeof explorers / sizeof *explorers; i++) {
        const char *found = explorers[i](subject_of(t));
        cr_expect_null(found, "%s: %s", t->design, found);
    }
}

Test(interleavings, the_checker_tells_right_from_wrong)
{
    const key_state absent = {0, false}, five = {5, true};
    event events[] = {
        {.op = WS_OP_UPSERT, .value = 5, .began = 1, .ended = 6, .status = WS_INSERTED},
        {.op = WS_OP_QUERY, .value = 5, .began = 2, .ended = 4, .status = WS_OK},
        {.op = WS_OP_QUERY, .value = 0, .began = 3, .ended = 7, .status = WS_NOT_FOUND}};
    EXPECT(is_linearizable(events, 3, absent, five));
    EXPECT(!is_linearizable(events, 3, absent, absent));
    EXPECT(!is_linearizable(events, 3, five, five));
    events[2].began = 5; /* the miss now begins after the hit has ended */
    EXPECT(!is_linearizable(events, 3, absent, five));
    events[1].value = 6;
    EXPECT(!is_linearizable(events, 2, absent, five));
}

/* tests/mutants.cmake makes them. */
static void expect_caught(const char *mutant, ws_backend backend, const char *(*explore)(subject),
                          const char *symptom)
{
    static char path[4096];
    snprintf(path, sizeof path, "%s/tests/mutants/ws_%s.so", BUILD_DIR, mutant);
    if (backend == WS_BACKEND_CUDA)
        need_simulator();
    const char *found = explore((subject){path, true, backend, 1});
    cr_assert_not_null(found, "%s was not caught", mutant);
    EXPECT_TEXT(found, symptom);
}

#define CPU_MUTANT_TEST(name, mutant, explore, symptom)                                            \
    Test(mutants, name##_on_the_cpu)                                                               \
    {                                                                                              \
        expect_caught(mutant, WS_BACKEND_CPU, explore, symptom);                                   \
    }
#define CUDA_MUTANT_TEST(name, mutant, explore, symptom)                                           \
    Test(mutants, name##_on_cuda)                                                                  \
    {                                                                                              \
        expect_caught(mutant, WS_BACKEND_CUDA, explore, symptom);                                  \
    }
#define MUTANT_TESTS(...) CPU_MUTANT_TEST(__VA_ARGS__) CUDA_MUTANT_TEST(__VA_ARGS__)

MUTANT_TESTS(no_lock_leaves_duplicates, "no_lock", explore_adversarial, "duplicate")
MUTANT_TESTS(no_lock_is_not_linearizable, "no_lock", explore_histories, "seed")
MUTANT_TESTS(pair_stored_in_halves_is_caught, "halves", explore_histories, "seed")
MUTANT_TESTS(shortcut_that_ignores_overflow_is_caught, "blind_shortcut", explore_histories,
             "no order explains")
CPU_MUTANT_TEST(cuckoo_miss_not_rechecked_is_caught, "no_recheck", explore_histories,
                "no order explains")
CUDA_MUTANT_TEST(cuckoo_miss_not_rechecked_is_caught, "no_recheck", explore_batch_churn, "gave 0")
CPU_MUTANT_TEST(node_reused_with_no_new_version_is_caught, "silent_unlink", explore_histories,
                "no order explains")
CUDA_MUTANT_TEST(node_reused_with_no_new_version_is_caught, "silent_unlink",
                 explore_emptied_buckets, "was missed")

MUTANT_TESTS(flat_insert_that_passes_its_own_key_is_caught, "passed_key", explore_write_races,
             "a key ")
MUTANT_TESTS(flat_claim_that_is_no_swap_is_caught, "stored_claim", explore_write_races, "a key ")
CPU_MUTANT_TEST(flat_batch_that_trusts_its_hint_is_caught, "trusted_hint", explore_write_races,
                "a key ")
CPU_MUTANT_TEST(flat_key_before_its_value_is_caught, "late_value", explore_write_races, "a key ")
CPU_MUTANT_TEST(flat_key_before_its_value_is_seen_by_queries, "late_value", explore_histories,
                "no order explains")
CUDA_MUTANT_TEST(flat_first_value_that_overwrites_a_sum_is_caught, "stored_first_value",
                 explore_write_races, "a key has the wrong value")
CUDA_MUTANT_TEST(flat_minimum_that_does_not_wait_is_caught, "unawaited_minimum",
                 explore_write_races, "merge 3: a key has the wrong value")
CUDA_MUTANT_TEST(flat_fetch_that_does_not_wait_is_caught, "unawaited_fetch", explore_write_races,
                 "fetching: a key ")
CUDA_MUTANT_TEST(flat_first_value_needs_its_release, "unreleased_first_value", explore_write_races,
                 "a key ")

#define ORDERING_TEST(mutant, explore, symptom) CUDA_MUTANT_TEST(mutant, #mutant, explore, symptom)

ORDERING_TEST(relaxed_lock, explore_batch_churn, "key")
ORDERING_TEST(relaxed_claim, explore_batch_churn, "key")
ORDERING_TEST(relaxed_giving, explore_batch_churn, "key")
ORDERING_TEST(weak_pair_load, explore_batch_churn, "key")
ORDERING_TEST(unsynced_tile, explore_batch_churn, "key")
ORDERING_TEST(early_key, explore_batch_churn, "gave 0")
ORDERING_TEST(unconfirmed_value, explore_batch_churn, "gave 0")
ORDERING_TEST(relaxed_word_load, explore_batch_churn, "gave 0")
ORDERING_TEST(relaxed_recheck, explore_batch_churn, "gave 0")
ORDERING_TEST(unchecked_marks, explore_batch_churn, "gave 0")
ORDERING_TEST(buffered_store, explore_store_buffering, "add_then_query")
ORDERING_TEST(unreleased_call, explore_messages, "pass_a_message with flags 0")
ORDERING_TEST(unacquired_call, explore_messages, "pass_a_message with flags 0")
ORDERING_TEST(relaxed_merge, explore_messages, "pass_a_message with flags 1")
ORDERING_TEST(unfenced_merge, explore_insert_only_histories, "no order explains")
ORDERING_TEST(unsynced_peers, explore_messages, "pass_a_message_together")
ORDERING_TEST(unacquired_tagged_hit, explore_threads_messages, "pass_by_upsert")
ORDERING_TEST(unacquired_scanned_hit, explore_threads_messages, "pass_by_upsert")
ORDERING_TEST(unacquired_miss, explore_threads_messages, "pass_by_erase")
ORDERING_TEST(relaxed_fetch, explore_threads_messages, "pass_by_fetch")
CUDA_MUTANT_TEST(relaxed_calls_with_no_lock_are_caught, "no_lock", explore_relaxed_histories,
                 "seed")
CUDA_MUTANT_TEST(relaxed_calls_need_the_locks_acquire, "relaxed_lock", explore_relaxed_histories,
                 "seed")
CUDA_MUTANT_TEST(relaxed_calls_need_their_one_fence, "relaxed_giving", explore_relaxed_histories,
                 "seed")

Test(mutants, batch_that_trusts_a_sighted_slot_is_caught)
{
    expect_caught("trusted_sighting", WS_BACKEND_CPU, explore_batch_histories, "seed");
}

Test(mutants, batch_that_trusts_an_absence_is_caught)
{
    expect_caught("trusted_absence", WS_BACKEND_CPU, explore_batch_histories, "seed");
}

Test(mutants, write_that_trusts_a_tag_is_caught)
{
    expect_caught("trusted_tag", WS_BACKEND_CPU, explore_histories, "seed");
    expect_caught("trusted_tag", WS_BACKEND_CPU, explore_long_batches, "erased once");
}

Test(mutants, insert_that_trusts_its_glance_is_caught)
{
    expect_caught("trusted_glance", WS_BACKEND_CPU, explore_histories, "seed");
    expect_caught("trusted_glance", WS_BACKEND_CPU, explore_long_batches, "not inserted once");
}

Test(mutants, batched_miss_not_rechecked_is_caught)
{
    expect_caught("no_batch_recheck", WS_BACKEND_CPU, explore_batch_histories, "no order explains");
}
