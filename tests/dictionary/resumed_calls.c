#include "dictionary/resumed_calls.h"

static const uint64_t numbers[RESUMED_BATCHES][RESUMED_KEYS] = {{20, 21, 22, 5, 23, 24},
                                                                {23, 40, 41, 42, 43, 24}};

void begin_calls(resumed_calls *calls, const subject *s)
{
    calls->s = *s;
    for (size_t i = 0; i < RESUMED_BATCHES; i++)
        calls->batches[i] = sample_of(ONE_STRING, numbers[i], RESUMED_KEYS);
}

void end_calls(resumed_calls *calls)
{
    for (size_t i = 0; calls->batches[0] && i < RESUMED_BATCHES; i++)
        sample_free(calls->batches[i]);
    ws_key_copy_free(calls->evicted);
    ws_dictionary_close(calls->d);
    ws_dictionary_close(calls->loaded);
    *calls = (resumed_calls){0};
}

static ws_status run_next(resumed_calls *calls)
{
    ws_dictionary_config shape = config_of_shape(ONE_STRING);
    shape.max_size = RESUMED_CACHE;
    shape.evict = WS_EVICT_LRU;
    shape.hash_bits = 2;
    ws_config config = {sizeof config, .capacity = 1, .backend = calls->s.backend, .threads = 1};
    ws_insert_report report = {sizeof report, .evicted = calls->evicted ? NULL : &calls->evicted};
    if (calls->next == 0)
        return (calls->d = try_dictionary(&calls->s, shape, 1)) ? WS_OK : ws_last_status();
    if (calls->next <= RESUMED_BATCHES)
        return ws_dictionary_insert_with(calls->d, &calls->batches[calls->next - 1]->keys, &report);
    if (calls->next == RESUMED_BATCHES + 1)
        return ws_dictionary_save(calls->d, "faults.wsd");
    calls->loaded = ws_dictionary_load("faults.wsd", calls->s.design, &config);
    return calls->loaded ? WS_OK : ws_last_status();
}

ws_status resume_calls(resumed_calls *calls)
{
    ws_status status = WS_OK;
    while (!calls->loaded && (status = run_next(calls)) == WS_OK)
        calls->next++;
    return status;
}

/* A failed insert may have moved its victims to the back, so any two of the first four can leave.
 */
static void expect_whole(ws_dictionary *d, const resumed_calls *calls)
{
    uint64_t rows[RESUMED_KEYS], kept = 0;
    must(ws_dictionary_find(d, &calls->batches[1]->keys, rows, NULL));
    ws_key_copy *copy = must_exist(ws_dictionary_keys(d, RESUMED_KEYS, rows));
    expect_copy(d, copy, ONE_STRING, numbers[1], rows, RESUMED_KEYS);
    ws_key_copy_free(copy);
    must(ws_dictionary_find(d, &calls->batches[0]->keys, rows, NULL));
    for (uint64_t i = 0; i < RESUMED_KEYS; i++) {
        EXPECT(rows[i] == i || rows[i] == WS_NO_ROW);
        kept += rows[i] == i;
    }
    EXPECT(kept == 4 && ws_dictionary_size(d) == RESUMED_CACHE);
}

void expect_right_keys(const resumed_calls *calls, bool may_miss_eviction)
{
    uint8_t is_found[2];
    expect_whole(calls->d, calls);
    expect_whole(calls->loaded, calls);
    if (may_miss_eviction)
        return;
    EXPECT_EQ(calls->evicted ? calls->evicted->keys.columns->length : 0, 2);
    must(ws_dictionary_find(calls->d, calls->evicted ? &calls->evicted->keys : NULL, NULL,
                            is_found));
    EXPECT(!is_found[0] && !is_found[1]);
}
