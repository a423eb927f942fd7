/* The suites are in two tiers, and every test on every target is in exactly one. WS_TEST_TIER is
 * `quick` or `long` to run that tier alone, and is otherwise unset or empty. */
#ifndef WS_TESTS_TIERS_H
#define WS_TESTS_TIERS_H

#include <stdbool.h>

/* `is_default_design` is true for a test that takes no design. */
bool is_in_chosen_tier(const char *suite, const char *test, bool is_default_design);

#endif
