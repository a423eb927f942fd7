#include "dictionary/sharing.h"

#include "dictionary/samples.h"

enum { THREADS = 4, BATCH = 24, KEYS = 200, CACHED = 64 };

typedef struct sharing {
    const subject *s;
    ws_dictionary *d;
    unsigned rounds;
    uint64_t row_of[KEYS], times_new[KEYS]; /* the first has the row plus 1 */
    int64_t arrivals;                       /* less departures */
} sharing;

static sample *draw(random_source *random, uint64_t *numbers)
{
    for (size_t i = 0; i < BATCH; i++)
        numbers[i] = random_below(random, KEYS);
    return sample_of(ONE_STRING, numbers, BATCH);
}

static void number_and_find(void *context, unsigned thread)
{
    sharing *all = context;
    random_source random = {all->s->seed + thread, 0};
    for (unsigned round = 0; round < all->rounds; round++) {
        uint64_t numbers[BATCH], rows[BATCH];
        uint8_t flags[BATCH];
        sample *keys = draw(&random, numbers);
        bool inserts = (round + thread) % 2;
        must((inserts ? ws_dictionary_insert : ws_dictionary_find)(all->d, &keys->keys, rows,
                                                                   flags));
        for (size_t i = 0; i < BATCH; i++) {
            if (!inserts && !flags[i])
                continue;
            uint64_t seen =
                __atomic_exchange_n(&all->row_of[numbers[i]], rows[i] + 1, __ATOMIC_RELAXED);
            EXPECT(seen == 0 || seen == rows[i] + 1);
            __atomic_fetch_add(&all->times_new[numbers[i]], inserts && flags[i], __ATOMIC_RELAXED);
        }
        if (inserts) {
            ws_key_copy *copy = must_exist(ws_dictionary_keys(all->d, BATCH, rows));
            expect_copy(all->d, copy, ONE_STRING, numbers, rows, BATCH);
            ws_key_copy_free(copy);
        }
        sample_free(keys);
    }
}

static sharing sharing_of(const subject *s, ws_dictionary_config shape)
{
    shape.hash_bits = 7;
    return (sharing){s, must_exist(try_dictionary(s, shape, 2)),
                     .rounds = s->backend == WS_BACKEND_CUDA ? 4 : 100};
}

void threads_agree_on_each_keys_row(const subject *s)
{
    sharing all = sharing_of(s, config_of_shape(ONE_STRING));
    bool is_taken[KEYS] = {false};
    uint64_t distinct = 0;
    run_on_threads(THREADS, number_and_find, &all);
    for (size_t key = 0; key < KEYS; key++) {
        EXPECT_EQ(all.times_new[key], all.row_of[key] != 0);
        if (all.row_of[key] == 0)
            continue;
        EXPECT(all.row_of[key] <= ws_dictionary_size(all.d) && !is_taken[all.row_of[key] - 1]);
        is_taken[all.row_of[key] - 1] = true;
        distinct++;
    }
    EXPECT(distinct > BATCH && distinct == ws_dictionary_size(all.d));
    ws_dictionary_close(all.d);
}

/* Returns how many distinct keys have rows. */
static int64_t expect_a_row_for_each(const uint64_t *numbers, const uint64_t *rows)
{
    int64_t distinct = 0;
    for (size_t i = 0; i < BATCH; i++) {
        bool is_first = rows[i] != WS_NO_ROW;
        EXPECT(rows[i] < CACHED || rows[i] == WS_NO_ROW);
        for (size_t other = 0; other < i && rows[i] != WS_NO_ROW; other++) {
            EXPECT_EQ(rows[other] == rows[i], numbers[other] == numbers[i]);
            is_first &= rows[other] != rows[i];
        }
        distinct += is_first;
    }
    return distinct;
}

static void churn(void *context, unsigned thread)
{
    sharing *all = context;
    random_source random = {all->s->seed + thread, 0};
    for (unsigned round = 0; round < all->rounds; round++) {
        uint64_t numbers[BATCH], rows[BATCH], turn = (round + thread) % 4;
        sample *keys = draw(&random, numbers);
        ws_key_copy *left = NULL;
        ws_insert_report report = {sizeof report, .rows = rows, .evicted = &left};
        must(turn == 0   ? ws_dictionary_find(all->d, &keys->keys, rows, NULL)
             : turn == 1 ? ws_dictionary_erase(all->d, &keys->keys, rows, NULL)
                         : ws_dictionary_insert_with(all->d, &keys->keys, &report));
        int64_t distinct = expect_a_row_for_each(numbers, rows);
        uint64_t net = report.new_count - (left ? left->keys.columns->length : 0);
        __atomic_fetch_add(&all->arrivals, turn == 1 ? -distinct : (int64_t)net, __ATOMIC_RELAXED);
        ws_key_copy_free(left);
        sample_free(keys);
    }
}

void threads_that_evict_never_share_a_row(const subject *s)
{
    for (ws_eviction policy = WS_EVICT_FIFO; policy <= WS_EVICT_LFU; policy++) {
        ws_dictionary_config shape = config_of_shape(ONE_STRING);
        shape.max_size = CACHED;
        shape.evict = policy;
        sharing all = sharing_of(s, shape);
        uint64_t rows[CACHED], found[CACHED];
        run_on_threads(THREADS, churn, &all);
        ws_key_copy *held = must_exist(ws_dictionary_keys(all.d, 0, NULL));
        uint64_t count = held->keys.columns->length;
        EXPECT(count > 0 && (int64_t)count == all.arrivals);
        must(ws_copy(ws_dictionary_table(all.d), rows, held->rows, count * sizeof *rows));
        must(ws_dictionary_find(all.d, &held->keys, found, NULL));
        for (uint64_t i = 0; i < count; i++)
            EXPECT_EQ(found[i], rows[i]);
        ws_key_copy_free(held);
        ws_dictionary_close(all.d);
    }
}
