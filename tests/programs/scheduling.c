/* scheduling PLUGIN: counts how often a batch of upserts to a growing table is scheduled, cut into
 * shares and offered to the pool, and that single updates never are. It is linked with the
 * library's objects, and wraps those calls.
 */
#include <stdio.h>

#include "loader/cpu/pool.h"
#include "loader/table/schedule.h"
#include "loader/table/shares.h"

enum { KEYS = 100000 };

static int schedules, supplies, offers, moves;

/* The linker's --wrap fixes these names. */
/* NOLINTBEGIN(bugprone-reserved-identifier) */
__typeof__(schedule_batch) __wrap_schedule_batch, __real_schedule_batch;
__typeof__(supply_of) __wrap_supply_of, __real_supply_of;
__typeof__(pool_post) __wrap_pool_post, __real_pool_post;
__typeof__(gate_end_help) __wrap_gate_end_help, __real_gate_end_help;

ws_status __wrap_schedule_batch(ws_table *table, const ws_batch *batch, run_mode mode,
                                const side_job *side, ws_status *worst)
{
    __atomic_fetch_add(&schedules, 1, __ATOMIC_RELAXED);
    return __real_schedule_batch(table, batch, mode, side, worst);
}

share_supply __wrap_supply_of(const attachment *at, const ws_batch *batch)
{
    __atomic_fetch_add(&supplies, 1, __ATOMIC_RELAXED);
    return __real_supply_of(at, batch);
}

void __wrap_pool_post(shared_work *work, unsigned helpers)
{
    __atomic_fetch_add(&offers, 1, __ATOMIC_RELAXED);
    __real_pool_post(work, helpers);
}

void __wrap_gate_end_help(writers_gate *gate)
{
    __atomic_fetch_add(&moves, 1, __ATOMIC_RELAXED);
    __real_gate_end_help(gate);
}
/* NOLINTEND(bugprone-reserved-identifier) */

int main(int argc, char **argv)
{
    static uint64_t keys[KEYS];
    for (size_t i = 0; i < KEYS; i++)
        keys[i] = i;
    ws_config config = {
        .flags = WS_FLAG_GROW, .capacity = KEYS / 3, .backend = WS_BACKEND_CPU, .threads = 2};
    ws_table *table = argc == 2 ? ws_open_file(argv[1], &config) : NULL;
    if (ws_upsert_batch(table, KEYS, keys, keys, WS_MERGE_ADD, NULL) != WS_OK)
        return puts(ws_last_error()), 1;
    /* Each growth offers the pool its move, which is not the batch's. */
    printf("%d growths; scheduled %d, cut %d, offered %d\n", moves, schedules, supplies,
           offers - moves);
    if (ws_rehash(table, 0) != WS_OK)
        return puts(ws_last_error()), 1;
    schedules = moves = 0;
    for (size_t i = 0; i < KEYS; i++)
        if (ws_upsert(table, keys[i], 1, WS_MERGE_ADD) != WS_OK)
            return puts("an update failed"), 1;
    printf("updates at capacity: %d growths; scheduled %d\n", moves, schedules);
    ws_close(table);
}
