/* Dictionaries and caches, against a plain model. */
#include "dictionary/model.h"
#include "dictionary/sharing.h"
#include "support/support.h"
#include "tools/common/zipfian.h"

SCRATCH_SUITE(dictionaries);

static uint64_t *draw_numbers(random_source *random, size_t count, uint64_t below)
{
    uint64_t *numbers = allocate(count + 1, sizeof *numbers);
    for (size_t i = 0; i < count; i++)
        numbers[i] = random_below(random, below);
    return numbers;
}

static void save_and_load(modelled *m, const subject *s)
{
    ws_config config = {sizeof config, .backend = s->backend};
    must(ws_dictionary_save(m->d, "saved.wsd"));
    ws_dictionary_close(m->d);
    m->d = must_exist(ws_dictionary_load("saved.wsd", s->design, &config));
}

/* It is saved and loaded near the end, since that undoes weak hashes. */
static void run_rounds(modelled *m, const subject *s, unsigned rounds, size_t most, bool erases)
{
    random_source random = {s->seed + m->shape, 0};
    for (unsigned round = 0; round < rounds; round++) {
        size_t count = round % 4 == 0 ? most : random_below(&random, most);
        uint64_t *numbers = draw_numbers(&random, count, m->key_count >> (round % 3 == 2));
        if (erases && round % 4 == 2)
            must(model_erase(m, numbers, count / 2));
        else if (model_insert(m, numbers, count) != WS_ERR_FULL)
            EXPECT_EQ(ws_dictionary_size(m->d), m->size);
        free(numbers);
        if (round == rounds * 3 / 4) {
            expect_as_modelled(m);
            save_and_load(m, s);
        }
    }
    expect_as_modelled(m);
    model_free(m);
}

TEST_EACH(dictionaries, agree_with_a_model, ON_BEST_CPU | ON_CUDA | AND_SPECIALISED(NEEDS_VALUES))
{
    subject s = subject_of(t);
    bool erases = !(limits_of(&s).cpu_flags & WS_FLAG_INSERT_ONLY);
    for (unsigned i = 0; i < (s.backend == WS_BACKEND_CUDA ? 1U : 2U) * KEY_SHAPES; i++) {
        ws_dictionary_config shape = config_of_shape(i % KEY_SHAPES);
        shape.hash_bits = (i + i / KEY_SHAPES) % 2 * 3;
        shape.usual_string_bytes = i % 3 * 20;
        modelled m = model_of(try_dictionary(&s, shape, 1), i % KEY_SHAPES, 90);
        run_rounds(&m, &s, s.backend == WS_BACKEND_CUDA ? 5 : 40, 50, erases);
    }
}

/* These have several chunks, and take each fast path: of few keys, and of nearly all new ones. */
TEST_EACH(dictionaries, long_calls_agree_with_a_model, ON_BEST_CPU | AND_SPECIALISED(NEEDS_VALUES))
{
    subject s = subject_of(t);
    for (unsigned i = 0; i < 2 * KEY_SHAPES; i++) {
        ws_dictionary_config shape = config_of_shape(i % KEY_SHAPES);
        bool has_few = i < KEY_SHAPES;
        shape.hash_bits = i % 3 == 2 ? 16 : 0;
        shape.usual_string_bytes = has_few && i % 2 ? 39 : 0;
        modelled m = model_of(try_dictionary(&s, shape, 1 + i % 3), i % KEY_SHAPES,
                              has_few ? 15 + 300 * (i % 3) : 150000);
        run_rounds(&m, &s, 3, has_few ? 270000 : 100000,
                   !(limits_of(&s).cpu_flags & WS_FLAG_INSERT_ONLY));
    }
}

/* The runs cross slices, spans and chunks, and their keys come again in later runs. */
Test(dictionaries, keys_in_runs_agree_with_a_model)
{
    enum { KEYS = 40000, DISTINCT = 500, MEAN_RUN = 30 };
    subject s = {NULL, false, WS_BACKEND_CPU, 1};
    random_source random = {s.seed, 0};
    for (unsigned i = 0; i < 2 * KEY_SHAPES; i++) {
        ws_dictionary_config shape = config_of_shape(i % KEY_SHAPES);
        shape.hash_bits = i < KEY_SHAPES ? 0 : 3;
        modelled m = model_of(try_dictionary(&s, shape, 1 + i % 3), i % KEY_SHAPES, DISTINCT);
        uint64_t *numbers = draw_numbers(&random, KEYS, DISTINCT);
        for (size_t k = 1; k < KEYS; k++)
            numbers[k] = random_below(&random, MEAN_RUN) ? numbers[k - 1] : numbers[k];
        must(model_insert(&m, numbers, KEYS / 3));
        must(model_erase(&m, numbers, KEYS / 6));
        must(model_insert(&m, numbers, KEYS));
        expect_as_modelled(&m);
        free(numbers);
        model_free(&m);
    }
}

/* Such a lookup copies the dictionary into its memo. The lowest numbers, which have a null and a
 * record of zeros, are first absent and then present. */
Test(dictionaries, long_lookups_in_a_small_dictionary_agree_with_a_model)
{
    enum { KEYS = 270000, LOWEST = 12, HELD = 700 };
    subject s = {NULL, false, WS_BACKEND_CPU, 1};
    random_source random = {s.seed, 0};
    for (unsigned i = 0; i < 2 * KEY_SHAPES; i++) {
        ws_dictionary_config shape = config_of_shape(i % KEY_SHAPES);
        shape.usual_string_bytes = i < KEY_SHAPES ? 0 : 39;
        modelled m = model_of(try_dictionary(&s, shape, 2), i % KEY_SHAPES, KEYS);
        uint64_t *numbers = draw_numbers(&random, HELD, KEYS);
        for (uint64_t low = 0; low < LOWEST; low++)
            numbers[low] = low;
        must(model_insert(&m, numbers, HELD));
        must(model_erase(&m, numbers, HELD / 2));
        expect_as_modelled(&m);
        must(model_insert(&m, numbers, LOWEST));
        expect_as_modelled(&m);
        free(numbers);
        model_free(&m);
    }
}

TEST_EACH(dictionaries, caches_agree_with_a_model, ON_BEST_CPU | ON_CUDA)
{
    subject s = subject_of(t);
    for (unsigned i = 0; i < (s.backend == WS_BACKEND_CUDA ? 3U : 24U); i++) {
        key_shape kind = (i + 1) % KEY_SHAPES;
        ws_dictionary_config shape = config_of_shape(kind);
        shape.evict = WS_EVICT_FIFO + i % 3;
        shape.max_size = i == 21 || i == 22 ? 1 : 30;
        shape.hash_bits = i / 12 == i % 2 ? 3 : 0;
        modelled m = model_of(try_dictionary(&s, shape, 2), kind, 70);
        run_rounds(&m, &s, s.backend == WS_BACKEND_CUDA ? 12 : 300,
                   shape.max_size + (i % 2 ? 11 : 1), true);
    }
}

Test(dictionaries, large_caches_on_threads_agree_with_a_model)
{
    subject s = {NULL, false, WS_BACKEND_CPU, 1};
    for (ws_eviction policy = WS_EVICT_FIFO; policy <= WS_EVICT_LFU; policy++) {
        ws_dictionary_config shape = config_of_shape(ONE_STRING);
        shape.evict = policy;
        shape.max_size = 17000;
        modelled m = model_of(try_dictionary(&s, shape, 3), ONE_STRING, 60000);
        run_rounds(&m, &s, 9, 19000, true);
    }
}

TEST_EACH(dictionaries, threads_agree_on_rows,
          ON_BEST_CPU | ON_CUDA | AND_SPECIALISED(NEEDS_VALUES))
{
    subject s = subject_of(t);
    threads_agree_on_each_keys_row(&s);
}

TEST_EACH(dictionaries, threads_share_a_cache, ON_BEST_CPU | ON_CUDA)
{
    subject s = subject_of(t);
    threads_that_evict_never_share_a_row(&s);
}

/* The share of hits in the last half of the requests. The hot keys may change after a third. */
static double share_of_hits(ws_eviction policy, uint64_t size, uint64_t batch, bool hot_keys_change)
{
    enum { KEYS = 100000, REQUESTS = 120000, MOST_AT_ONCE = 64 };
    ws_dictionary_config shape = config_of_shape(ONE_NUMBER);
    shape.evict = policy;
    shape.max_size = size;
    ws_dictionary *d =
        must_exist(try_dictionary(&(subject){NULL, false, WS_BACKEND_CPU, 1}, shape, 1));
    zipfian ranks = zipfian_over(KEYS);
    random_source random = {1, 0};
    uint64_t keys[MOST_AT_ONCE], misses = 0, counted = 0;
    for (uint64_t done = 0; done < REQUESTS; done += batch) {
        for (uint64_t i = 0; i < batch; i++)
            keys[i] = zipfian_rank(&ranks, random_fraction(&random)) +
                      (hot_keys_change && done > REQUESTS / 3 ? KEYS : 0);
        ws_key_column column = {sizeof column, .type = WS_TYPE_I64, .length = batch, .data = keys};
        ws_insert_report report = WS_INSERT_REPORT_INIT;
        must(ws_dictionary_insert_with(d, &(ws_keys){sizeof(ws_keys), 1, .columns = &column},
                                       &report));
        misses += done >= REQUESTS / 2 ? report.new_count : 0;
        counted += done >= REQUESTS / 2 ? batch : 0;
    }
    ws_dictionary_close(d);
    return 1 - (double)misses / (double)counted;
}

Test(dictionaries, lfu_beats_lru_on_zipfian_keys_and_recovers_when_they_change)
{
    for (uint64_t size = 100; size <= 2500; size *= 5) {
        double lru = share_of_hits(WS_EVICT_LRU, size, 1, false);
        double lfu = share_of_hits(WS_EVICT_LFU, size, 8, false);
        double in_batches = share_of_hits(WS_EVICT_LRU, size, size > 100 ? 64 : 16, false);
        cr_assert(in_batches > lru - 0.02 && in_batches < lru + 0.02, "%g, %g", in_batches, lru);
        cr_assert(lfu > lru + 0.02, "%g against %g", lfu, lru);
        cr_assert(share_of_hits(WS_EVICT_LFU, size, 8, true) > lfu - 0.02);
    }
}
