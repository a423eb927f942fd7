/* Behaviours of a dictionary that threads share, for the suites and the stress test. */
#ifndef WS_TESTS_DICTIONARY_SHARING_H
#define WS_TESTS_DICTIONARY_SHARING_H

#include "tools/warpspeed/check/support.h"

#define DICTIONARY_BEHAVIOURS(X)                                                                   \
    X(threads_agree_on_each_keys_row, NEEDS_VALUES)                                                \
    X(threads_that_evict_never_share_a_row, NEEDS_GENERAL)

void threads_agree_on_each_keys_row(const subject *s);
void threads_that_evict_never_share_a_row(const subject *s);

#endif
