#include "tools/cache/string_keys.h"

#include <stdlib.h>
#include <string.h>

#include "tools/common/keys.h"
#include "tools/common/tables.h"

string_keys string_keys_open(const char *design)
{
    table_options options = {design, WS_CONFIG_INIT};
    ws_table *places = open_for_numbering(&options);
    return (string_keys){.places = places, .seed = info_of(places).seed, .hash_mask = UINT64_MAX};
}

void string_keys_close(string_keys *keys)
{
    ws_close(keys->places);
    free(keys->text);
}

static uint64_t hash_of(const char *string, size_t length, uint64_t hash)
{
    for (size_t at = 0; at < length; at += sizeof hash) {
        uint64_t word = 0;
        memcpy(&word, string + at, length - at < sizeof word ? length - at : sizeof word);
        hash = nth_key(hash, word);
    }
    return hash;
}

uint64_t key_of_string(string_keys *keys, const char *string)
{
    size_t bytes = strlen(string) + 1;
    uint64_t hash = hash_of(string, bytes - 1, keys->seed) & keys->hash_mask, place;
    for (; must(ws_query(keys->places, hash, &place)) == WS_OK; hash++)
        if (strcmp(keys->text + place, string) == 0)
            return place;
    if (keys->used + bytes > keys->room)
        keys->text = reallocate(keys->text, keys->room = 2 * (keys->used + bytes), 1);
    place = keys->used;
    memcpy(keys->text + place, string, bytes);
    keys->used += bytes;
    must(ws_upsert(keys->places, hash, place, WS_MERGE_KEEP));
    return place;
}
