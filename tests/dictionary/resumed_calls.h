/* A run through a cache's calls that can be called again after any failure, until it is done. */
#ifndef WS_TESTS_DICTIONARY_RESUMED_CALLS_H
#define WS_TESTS_DICTIONARY_RESUMED_CALLS_H

#include "dictionary/samples.h"

enum { RESUMED_BATCHES = 2, RESUMED_KEYS = 6, RESUMED_CACHE = 8 };

typedef struct resumed_calls {
    subject s;
    sample *batches[RESUMED_BATCHES];
    ws_dictionary *d, *loaded;
    ws_key_copy *evicted;
    unsigned next;
} resumed_calls;

void begin_calls(resumed_calls *calls, const subject *s);
void end_calls(resumed_calls *calls); /* which may be all zeros, and is left so */

/* It takes no memory of its own, so that only the library's allocations fail. */
ws_status resume_calls(resumed_calls *calls);

/* If the device has failed, the caller may not have heard of an eviction. */
void expect_right_keys(const resumed_calls *calls, bool may_miss_eviction);

#endif
