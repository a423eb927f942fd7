/* The behaviours that use threads, more of them than cores, on every design on the CPU. A plain
 * program, for ThreadSanitizer and for emulators, where Criterion does not run.
 *
 *   stress [SEED [ISA]]    with an ISA, which must be the one in use, every other behaviour too */
#include <stdio.h>
#include <string.h>

#include "dictionary/sharing.h"
#include "support/chosen_design.h"
#include "table/long_batches.h"

static subject current = {.backend = WS_BACKEND_CPU, .seed = 1};
static const char *wanted_isa;
static unsigned passed;

void behaviour_failed(const char *message)
{
    die("%s, seed %llu: %s", current.design, (unsigned long long)current.seed, message);
}

static void open_and_close(void *unused, unsigned thread)
{
    (void)unused;
    for (uint64_t i = 0; i < 5; i++) {
        ws_table *table = open_subject(&current, 10, 0);
        EXPECT_EQ(ws_upsert(table, thread, 0, WS_MERGE_ADD), WS_INSERTED);
        ws_close(table);
    }
}

typedef struct behaviour {
    void (*run)(const subject *s);
    unsigned needs;
} behaviour;

#define LISTED(name, needs) {name, needs},
static const behaviour behaviours[] = {BEHAVIOURS(LISTED) LONG_BATCH_BEHAVIOURS(LISTED)
                                           DICTIONARY_BEHAVIOURS(LISTED)};

static bool is_always_run(void (*run)(const subject *))
{
    static void (*const chosen[])(const subject *) = {
        every_key_and_value_is_legal,
        every_merge_gives_its_result,
        mixed_batches_match_a_reference_map,
        shared_keys_are_inserted_once_and_lose_no_add,
        racing_writes_leave_one_copy_with_the_right_value,
        only_one_erase_of_a_key_succeeds,
        erase_never_clobbers_a_reused_slot,
        adversarial_race_leaves_one_copy,
        threads_make_linearizable_histories,
        max_capacity_is_exact_and_loses_nothing,
        growth_beneath_threads_loses_no_add,
        growing_table_makes_linearizable_histories,
        fetched_adds_give_each_ticket_once,
        threads_number_keys_with_no_gaps,
        long_batches_race_on_threads,
        threads_export_and_clear_as_one_does,
        threads_agree_on_each_keys_row,
        threads_that_evict_never_share_a_row};
    for (size_t i = 0; i < sizeof chosen / sizeof *chosen; i++)
        if (chosen[i] == run)
            return true;
    return false;
}

static void require_wanted_isa(void)
{
    ws_table *table = open_subject(&current, 1, 0);
    if (strcmp(info_of(table).processor, wanted_isa) != 0)
        fail_check("it runs as %s, not %s", info_of(table).processor, wanted_isa);
    ws_close(table);
}

static void stress_design(void *unused, const ws_design *design)
{
    (void)unused;
    if (design->refusal)
        die("%s", design->refusal);
    if (is_left_out(design->name))
        return;
    current.design = design->name;
    if (wanted_isa)
        require_wanted_isa();
    else
        run_on_threads(8, open_and_close, NULL);
    for (const behaviour *b = behaviours; b < behaviours + sizeof behaviours / sizeof *b; b++) {
        if ((wanted_isa || is_always_run(b->run)) &&
            !unmet_need(b->needs, design->limits, WS_BACKEND_CPU)) {
            b->run(&current);
            passed++;
        }
    }
}

int main(int argc, char **argv)
{
    if (argc > 1)
        current.seed = whole_option("the seed", argv[1], 1, UINT64_MAX);
    wanted_isa = argc > 2 ? argv[2] : NULL;
    must(ws_list_all_designs(stress_design, NULL));
    printf("stress: %u passed, 0 failed\n", passed);
    return passed > 0 ? 0 : 1;
}
