#include "loader/index/workspace.h"

#include "loader/system/interrupt.h"

enum { CPU_TILE = 4096, GPU_TILE = 256, WARP = 32, CPU_ROWS_A_THREAD = 1 << 15 };

extern const char ws_kernels_cubin[], ws_kernels_ptx[];

static const own_kernel step_kernel = {
    .name = "ws_kernel_step",
#ifdef WS_HAS_CUBIN
    .cubins = ws_kernels_cubin,
#endif
#ifdef WS_HAS_CUDA
    .ptx = ws_kernels_ptx,
#endif
};

/* On the CPU, few enough that the lines which a query brought are still cached for what follows. */
uint64_t chunk_rows(const ws_table *table)
{
    uint64_t on_cpu = (uint64_t)CPU_ROWS_A_THREAD * table->config.threads;
    return is_on_cpu(table) ? smaller_of(on_cpu, MOST_CHUNK_ROWS) : MOST_CHUNK_ROWS;
}

uint64_t usual_tile(const ws_table *table)
{
    return is_on_cpu(table) ? CPU_TILE : GPU_TILE;
}

typedef struct shared_step {
    const step *of;
    uint64_t tiles, next;
} shared_step;

static void run_tiles(void *context)
{
    shared_step *shared = context;
    uint32_t counters[1 << CPU_DIGIT_BITS];
    for (uint64_t number;
         (number = __atomic_fetch_add(&shared->next, 1, __ATOMIC_RELAXED)) < shared->tiles;)
        run_tile(shared->of, number, counters);
}

/* A step that only reads a byte for each item is over before a helper would have begun. */
static uint64_t effort_of(const step *s)
{
    bool is_light = s->kind == COUNT_FIRSTS || s->kind == NUMBER_REPEATS ||
                    s->kind == EMPTY_SCRATCH || s->kind == START_TOTALS || s->kind == COUNT_HITS;
    return s->count <= s->tile_items ? 0 : is_light ? s->count / 32 : s->count;
}

void run_step(workspace *w, step s)
{
    if (w->status != WS_OK || s.count == 0 || (w->status = check_interrupt()) != WS_OK)
        return;
    ws_table *table = w->table;
    s.tile_items = s.tile_items ? s.tile_items : usual_tile(table);
    shared_step shared = {&s, tiles_of(s.count, s.tile_items), 0};
    if (is_on_cpu(table))
        table->backend->share_out(&table->attached, effort_of(&s), run_tiles, &shared);
    else
        w->status =
            table->backend->launch_own(&table->attached, &step_kernel, shared.tiles * WARP, &s);
}

void *take_memory(workspace *w, uint64_t bytes)
{
    void *memory = w->status == WS_OK ? ws_alloc(w->table, bytes, WS_MEMORY_DEVICE) : NULL;
    if (w->status == WS_OK && !memory)
        w->status = ws_last_status();
    return memory;
}

void give_memory(workspace *w, void *memory)
{
    ws_free(w->table, memory, WS_MEMORY_DEVICE);
}

void copy_bytes(workspace *w, void *to, const void *from, uint64_t bytes)
{
    if (w->status == WS_OK)
        w->status = ws_copy(w->table, to, from, bytes);
}

uint64_t read_word(workspace *w, const uint64_t *word)
{
    uint64_t value = 0;
    copy_bytes(w, &value, word, sizeof value);
    return w->status == WS_OK ? value : 0;
}

void query_rows(workspace *w, uint64_t count, const uint64_t *keys, uint64_t *numbers,
                int8_t *results)
{
    if (w->status == WS_OK)
        w->status = ws_query_batch(w->table, count, keys, numbers, results);
}

typedef struct shared_query {
    ws_table *table;
    ws_batch batch;
    const step *chores;
    size_t chore_count;
    pthread_t caller;
    uint64_t next;
    int32_t worst;
} shared_query;

/* The chores are always the caller's, so that what they write stays in one core's cache. */
static void do_chores_and_query(void *context)
{
    shared_query *q = context;
    for (size_t i = 0; i < q->chore_count && pthread_equal(q->caller, pthread_self()); i++) {
        step whole = q->chores[i];
        whole.tile_items = whole.count;
        run_tiles(&(shared_step){&whole, whole.count > 0, 0});
    }
    for (uint64_t first;
         (first = __atomic_fetch_add(&q->next, SHARE, __ATOMIC_RELAXED)) < q->batch.count;) {
        ws_batch share = batch_slice(&q->batch, first, SHARE);
        lower_to(&q->worst, ws_submit(q->table, &share));
    }
}

void query_beside(workspace *w, ws_batch queries, const step *chores, size_t chore_count)
{
    shared_query q = {w->table, queries, chores, chore_count, pthread_self(), 0, WS_OK};
    if (w->status == WS_OK && is_on_cpu(w->table) && chore_count > 0) {
        w->table->backend->share_out(&w->table->attached, queries.count, do_chores_and_query, &q);
        if (q.worst == WS_OK)
            return;
        chore_count = 0; /* another thread may have the error, so meet it again */
    }
    for (size_t i = 0; i < chore_count; i++)
        run_step(w, chores[i]);
    query_rows(w, queries.count, queries.keys, queries.answers, queries.results);
}

bool is_within_reach(workspace *w, const void *pointer)
{
    bool is_so = true;
    if (w->status == WS_OK && pointer && !is_on_cpu(w->table))
        w->status = w->table->backend->is_on_device(&w->table->attached, pointer, &is_so);
    return is_so;
}

ws_status require_within_reach(workspace *w, const char *call, const char *name,
                               const void *pointer)
{
    if (!is_within_reach(w, pointer) && w->status == WS_OK)
        w->status = fail(WS_ERR_INVALID, "%s: %s must be on the table's device", call, name);
    return w->status;
}

uint64_t words_to_sum(uint64_t count)
{
    enum { MOST_LEVELS = 8 };
    return count + count / (GPU_TILE - 1) + (uint64_t)2 * MOST_LEVELS;
}

void sum_in_place(workspace *w, uint64_t *counts, uint64_t count)
{
    if (w->status != WS_OK)
        return;
    uint64_t tiles = tiles_of(count, usual_tile(w->table));
    summing sums = {counts, tiles > 1 ? counts + count + 1 : NULL, counts + count};
    if (tiles > 1) {
        run_step(w, (step){SUM_TILES, count, 0, {.sums = sums}});
        sum_in_place(w, sums.sums, tiles);
    }
    run_step(w, (step){SUM_PREFIXES, count, 0, {.sums = sums}});
}

ws_status finish_work(workspace *w)
{
    return w->status == WS_OK ? w->table->backend->wait_for_all(&w->table->attached) : w->status;
}

ws_status check_rows(const char *call, size_t n, const uint64_t *keys)
{
    if (n > 0 && !keys)
        return fail(WS_ERR_INVALID, "%s: the keys are NULL", call);
    return n > SIZE_MAX / sizeof *keys / 2
               ? fail(WS_ERR_INVALID, "%s: %zu keys are more than any memory", call, n)
               : WS_OK;
}
