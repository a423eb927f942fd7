/* What device calls and batch kernels promise about the order of memory. */
#include <inttypes.h>

#include "concurrency/explore.h"
#include "support/images.h"

enum { PAIRS = 256, KEYS = 2 * PAIRS, LAUNCHES = 6 };

typedef struct race_rules {
    const char *kernel;
    uint32_t flags;
    bool keys_exist;
    /* Of one pair of tiles: false if what they left in the words is forbidden. */
    bool (*is_allowed)(const uint64_t *words, size_t pair);
} race_rules;

static const char *run_race(subject s, race_rules rules)
{
    seed_any_simulator(&s);
    ws_table *table = open_subject(&s, KEYS, rules.flags);
    ws_kernel *kernel = must_exist(ws_link(table, IMAGE(order_image), rules.kernel));
    ws_view view;
    must(ws_get_view(table, &view));
    size_t wrong = 0;
    for (int launch = 0; launch < LAUNCHES; launch++) {
        uint64_t words[2 * KEYS] = {0}, pairs = PAIRS, keys[KEYS];
        uint64_t *on_device = copy_to_table(table, words, sizeof words);
        for (size_t i = 0; i < KEYS; i++)
            keys[i] = i;
        must(ws_clear(table));
        must(ws_upsert_batch(table, rules.keys_exist ? KEYS : 0, keys, words, WS_MERGE_ADD, NULL));
        must(ws_launch(kernel, (uint64_t)KEYS * view.tile, (void *[]){&view, &pairs, &on_device},
                       NULL));
        must(ws_copy(table, words, on_device, sizeof words));
        for (size_t pair = 0; pair < PAIRS; pair++)
            wrong += !rules.is_allowed(words, pair);
        ws_free(table, on_device, WS_MEMORY_DEVICE);
    }
    ws_close(table);
    return wrong ? text("%s with flags %u went wrong %zu times", rules.kernel, rules.flags, wrong)
                 : NULL;
}

/* An insert, an update under a lock, and the same two in an insert-only table. */
static const char *run_race_every_way(subject s, race_rules rules)
{
    const char *found = NULL;
    for (int way = 0; way < 4 && !found; way++) {
        rules.flags = way / 2 ? WS_FLAG_INSERT_ONLY : 0;
        rules.keys_exist = way % 2;
        found = run_race(s, rules);
    }
    return found;
}

static bool nothing_was_flagged(const uint64_t *words, size_t pair)
{
    return words[pair] == 0;
}

const char *explore_repeated_upserts(subject s)
{
    return run_race(s, (race_rules){"upsert_twice", WS_FLAG_PHASED, false, nothing_was_flagged});
}

static bool one_saw_the_other(const uint64_t *words, size_t pair)
{
    return words[2 * pair] || words[2 * pair + 1];
}

const char *explore_store_buffering(subject s)
{
    return run_race_every_way(s, (race_rules){"add_then_query", .is_allowed = one_saw_the_other});
}

static bool message_came(const uint64_t *words, size_t pair)
{
    return words[2 * pair + 1];
}

static bool both_messages_came(const uint64_t *words, size_t pair)
{
    return words[KEYS + 2 * pair] && words[KEYS + 2 * pair + 1];
}

const char *explore_messages(subject s)
{
    const char *found =
        run_race_every_way(s, (race_rules){"pass_a_message", .is_allowed = message_came});
    return found
               ? found
               : run_race(s, (race_rules){"pass_a_message_together", 0, false, both_messages_came});
}

const char *explore_threads_messages(subject s)
{
    const race_rules races[] = {{"pass_by_erase", 0, true, message_came},
                                {"pass_by_fetch", WS_FLAG_INSERT_ONLY, true, message_came}};
    const char *found =
        run_race_every_way(s, (race_rules){"pass_by_upsert", .is_allowed = message_came});
    for (size_t i = 0; i < sizeof races / sizeof *races && !found; i++)
        found = run_race(s, races[i]);
    return found;
}
