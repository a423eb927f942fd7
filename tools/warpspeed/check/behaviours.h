/* The conformance suite: what every design must do on every back end, through the public API. Both
 * `warpspeed check` and the project's own tests run it. */
#ifndef WS_CHECK_BEHAVIOURS_H
#define WS_CHECK_BEHAVIOURS_H

#include <warpspeed/warpspeed.h>

typedef struct subject {
    const char *design; /* a name, or with `is_file` a path */
    bool is_file;
    ws_backend backend;
    uint64_t seed;
} subject;

#define BEHAVIOURS(X)                                                                              \
    X(point_calls_say_what_they_did)                                                               \
    X(every_key_and_value_is_legal)                                                                \
    X(every_merge_gives_its_result)                                                                \
    X(signed_merges_keep_the_extreme)                                                              \
    X(callback_runs_once_and_stores_keeps_or_erases)                                               \
    X(insert_only_refuses_erase_and_gives_pointers)                                                \
    X(empty_batches_do_nothing)                                                                    \
    X(export_gives_each_pair_once_and_clear_none)                                                  \
    X(reserve_keeps_every_pair)                                                                    \
    X(mixed_batches_match_a_reference_map)                                                         \
    X(phased_batches_match_a_reference_map)                                                        \
    X(point_calls_match_a_reference_map)                                                           \
    X(answers_may_overwrite_values)                                                                \
    X(repeated_keys_merge_in_some_order)                                                           \
    X(repeated_doubles_are_added_one_at_a_time)                                                    \
    X(full_table_counts_only_the_repeats_that_it_took)                                             \
    X(capacity_fits_in_tiny_tables)                                                                \
    X(capacity_keeps_fitting_under_churn)                                                          \
    X(full_table_says_so_updates_and_loses_nothing)                                                \
    X(insert_works_after_an_erase_made_room)                                                       \
    X(erase_then_upsert_keeps_one_copy)                                                            \
    X(updating_in_a_full_bucket_adds_no_copy)                                                      \
    X(keys_with_equal_low_or_high_bits_fit)                                                        \
    X(shared_keys_are_inserted_once_and_lose_no_add)                                               \
    X(only_one_erase_of_a_key_succeeds)                                                            \
    X(erase_never_clobbers_a_reused_slot)                                                          \
    X(adversarial_race_leaves_one_copy)                                                            \
    X(threads_make_linearizable_histories)                                                         \
    X(batches_make_linearizable_histories)                                                         \
    X(fetches_give_the_earlier_value)                                                              \
    X(fetched_adds_give_each_ticket_once)                                                          \
    X(threads_number_keys_with_no_gaps)                                                            \
    X(rehash_shrinks_and_keeps_every_pair)                                                         \
    X(growing_table_matches_a_reference_map)                                                       \
    X(table_grows_only_for_new_keys)                                                               \
    X(max_capacity_is_exact_and_loses_nothing)                                                     \
    X(callbacks_run_once_as_the_table_grows)                                                       \
    X(growth_beneath_threads_loses_no_add)                                                         \
    X(growing_table_makes_linearizable_histories)

/* Each returns if the behaviour holds. */
#define DECLARE(name) void name(const subject *s);
BEHAVIOURS(DECLARE)
#undef DECLARE

/* Whoever runs the suite defines this. */
__attribute__((noreturn)) void behaviour_failed(const char *message);

#endif
