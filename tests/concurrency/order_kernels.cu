/* Small races between device calls. Tiles come in twos, and each two has keys of its own. */
#include <warpspeed/device.h>

#define KERNEL extern "C" __global__ void
#define INLINE static __device__ __forceinline__

/* The two of a pair are in neighbouring warps: they run at once, but are not combined. */
INLINE uint64_t pair_of(const ws_view *table)
{
    return (ws_thread_index() / 64 * 32 + ws_thread_index() % 32) / table->tile;
}

INLINE bool is_second(void)
{
    return ws_thread_index() / 32 % 2;
}

KERNEL upsert_twice(ws_view table, uint64_t pairs, uint64_t *words)
{
    if (ws_tile_index(&table) != 0)
        return;
    for (uint64_t i = 0; i < 4 * pairs; i++)
        if (ws_tile_upsert(&table, i / 2, 1, WS_MERGE_ADD) != (i % 2 ? WS_OK : WS_INSERTED))
            words[0] = 1;
}

/* Each adds to its own key, and then reads the other's. */
KERNEL add_then_query(ws_view table, uint64_t, uint64_t *words)
{
    uint64_t key = 2 * pair_of(&table) + is_second(), value;
    ws_tile_upsert(&table, key, 1, WS_MERGE_ADD);
    ws_tile_query(&table, key ^ 1, &value);
    if (ws_tile_lane(&table) == 0)
        words[key] = value;
}

/* The first's last lane writes a word, and the tile then adds to a key. The second's last lane
 * reads the word if it sees that. */
KERNEL pass_a_message(ws_view table, uint64_t, uint64_t *words)
{
    uint64_t key = 2 * pair_of(&table), value = 0;
    bool is_last_lane = ws_tile_lane(&table) == table.tile - 1;
    if (!is_second()) {
        if (is_last_lane)
            words[key] = 1;
        ws_tile_upsert(&table, key, 1, WS_MERGE_ADD);
        return;
    }
    for (int tries = 0; tries < 20 && value == 0; tries++)
        ws_tile_query(&table, key, &value);
    if (is_last_lane)
        words[key + 1] = value == 0 || words[key] == 1;
}

/* The message is the key's coming, its growing or its going, between lone threads. */
enum news { BY_UPSERT, BY_FETCH, BY_ERASE };

INLINE void pass_between_threads(const ws_view *table, uint64_t *words, news way)
{
    uint64_t key = 2 * pair_of(table), value = 0;
    bool has_news = false;
    if (ws_tile_lane(table) != 0)
        return;
    if (!is_second()) {
        words[key] = 1;
        if (way == BY_UPSERT)
            ws_thread_upsert(table, key, 1, WS_MERGE_ADD);
        else if (way == BY_FETCH)
            ws_thread_fetch_upsert(table, key, 1, WS_MERGE_ADD, NULL);
        else
            ws_thread_erase(table, key);
        return;
    }
    for (int tries = 0; tries < 20 && !has_news; tries++) {
        ws_status status = ws_thread_query(table, key, &value);
        has_news = way == BY_ERASE ? status == WS_NOT_FOUND : value != 0;
    }
    words[key + 1] = !has_news || words[key] == 1;
}

KERNEL pass_by_upsert(ws_view table, uint64_t, uint64_t *words)
{
    pass_between_threads(&table, words, BY_UPSERT);
}

KERNEL pass_by_fetch(ws_view table, uint64_t, uint64_t *words)
{
    pass_between_threads(&table, words, BY_FETCH);
}

KERNEL pass_by_erase(ws_view table, uint64_t, uint64_t *words)
{
    pass_between_threads(&table, words, BY_ERASE);
}

/* A message between threads of one warp, whose upserts are combined. */
KERNEL pass_a_message_together(ws_view table, uint64_t pairs, uint64_t *words)
{
    uint64_t own = ws_thread_index(), other = own ^ 1;
    if (own >= 2 * pairs)
        return;
    words[own] = 1;
    bool was_first = ws_thread_upsert(&table, own / 2, 1, WS_MERGE_ADD) == WS_INSERTED;
    words[2 * pairs + own] = was_first || words[other] == 1;
}
