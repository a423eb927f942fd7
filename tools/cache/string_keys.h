/* Gives each different string a different 64-bit key. The strings are kept and compared, so that
 * two with one hash stay apart. */
#ifndef WS_CACHE_STRING_KEYS_H
#define WS_CACHE_STRING_KEYS_H

#include "tools/common/cli.h"

typedef struct string_keys {
    ws_table *places; /* from a hash, or the next that was free, to where its string is in `text` */
    char *text;
    size_t used, room;
    uint64_t seed, hash_mask; /* which a test may narrow */
} string_keys;

string_keys string_keys_open(const char *design);
void string_keys_close(string_keys *keys);

uint64_t key_of_string(string_keys *keys, const char *string);

#endif
