/* When the keys of a batch of upserts repeat, threads fight over the cache lines of the hot ones.
 * So each part of the batch first merges its own repeats, and the table gets one upsert for them
 * all. The effect is as if they had run back to back, and every upsert still gets its own result.
 *
 * A long batch that wants no results is first thinned further, by loader/table/shares.c. */
#ifndef WS_CORE_CPU_REPEATS_H
#define WS_CORE_CPU_REPEATS_H

#include "core/cpu/paths.h"

enum {
    WS_PART_KEYS = 1024,
    WS_RECENT_BITS = 11,
    WS_SAMPLED_KEYS = 256,
    WS_LEAST_SAMPLED_REPEATS = 8
};

/* Keys that collide here are only merged less often, so a weak hash will do. */
WS_FN size_t ws_recent_place(uint64_t key)
{
    return key * UINT64_C(0x9e3779b97f4a7c15) >> (64 - WS_RECENT_BITS);
}

/* One that does not must reach the table as it is, to be refused. */
WS_FN bool ws_all_values_fit(const ws_batch *batch)
{
    uint64_t all_bits = 0;
    for (size_t i = 0; WS_VALUE_BITS < 64 && i < batch->count; i++)
        all_bits |= ws_value_at(batch, i);
    return ws_fits(0, all_bits);
}

static bool ws_is_worth_merging(const ws_batch *batch)
{
    if (batch->op != WS_OP_UPSERT || !ws_can_regroup(batch->merge) ||
        batch->count < WS_SAMPLED_KEYS)
        return false;
    uint8_t recent[1 << WS_RECENT_BITS] = {0};
    unsigned repeats = 0;
    for (size_t i = 1; i < WS_SAMPLED_KEYS; i++) {
        uint8_t *latest = &recent[ws_recent_place(batch->keys[i])];
        repeats += batch->keys[*latest] == batch->keys[i];
        *latest = (uint8_t)i;
    }
    return repeats >= WS_LEAST_SAMPLED_REPEATS && ws_all_values_fit(batch);
}

typedef struct ws_merged_part {
    uint64_t keys[WS_PART_KEYS], values[WS_PART_KEYS];
    int8_t results[WS_PART_KEYS];
    uint16_t places[WS_PART_KEYS]; /* where each upsert of the batch went */
} ws_merged_part;

/* Returns how many upserts are left. Whether a key repeats is a toss-up, so it is no branch. */
WS_FN size_t ws_merge_repeats(const ws_batch *given, size_t first, size_t end, ws_merge merge,
                              ws_merged_part *part)
{
    const ws_batch batch = *given;
    uint16_t recent[1 << WS_RECENT_BITS] = {0};
    size_t count = 1;
    part->keys[0] = batch.keys[first];
    part->values[0] = ws_value_at(&batch, first);
    part->places[0] = 0;
    for (size_t i = first + 1; i < end; i++) {
        uint64_t key = batch.keys[i], value = ws_value_at(&batch, i);
        uint16_t *latest = &recent[ws_recent_place(key)];
        size_t earlier = *latest;
        uint64_t if_repeat = -(uint64_t)(part->keys[earlier] == key);
        size_t place = count ^ ((count ^ earlier) & if_repeat);
        value ^= (value ^ ws_merged(merge, part->values[earlier], value)) & if_repeat;
        part->keys[place] = key;
        part->values[place] = value & WS_LARGEST_VALUE;
        *latest = part->places[i - first] = (uint16_t)place;
        count += 1 + if_repeat;
    }
    return count;
}

/* Of the upserts that were merged, only the first can have inserted. */
WS_FN void ws_report_repeats(const ws_merged_part *part, size_t count, int8_t *results)
{
    for (size_t i = 0, next_new = 0; i < count; i++) {
        bool is_repeat = part->places[i] != next_new;
        int8_t result = part->results[part->places[i]];
        results[i] = (int8_t)((is_repeat & (result == WS_INSERTED)) ? WS_OK : result);
        next_new += !is_repeat;
    }
}

static __attribute__((noinline)) ws_status
ws_run_repeats(const ws_view *view, const ws_batch *batch, int64_t *size_change)
{
    ws_merged_part part;
    ws_batch merged = {.size = sizeof merged,
                       .op = WS_OP_UPSERT,
                       .merge = batch->merge,
                       .keys = part.keys,
                       .values = part.values,
                       .results = part.results};
    ws_status worst = WS_OK;
    *size_change = 0;
    for (size_t first = 0, end; first < batch->count; first = end) {
        end = batch->count - first < WS_PART_KEYS ? batch->count : first + WS_PART_KEYS;
        merged.count = batch->merge == WS_MERGE_ADD
                           ? ws_merge_repeats(batch, first, end, WS_MERGE_ADD, &part)
                           : ws_merge_repeats(batch, first, end, batch->merge, &part);
        int64_t part_change;
        ws_status status = ws_run_writes(view, &merged, &part_change);
        worst = ws_worse(worst, status);
        *size_change += part_change;
        if (batch->results && part_change == 0 && status == WS_OK)
            memset(batch->results + first, WS_OK, end - first);
        else if (batch->results)
            ws_report_repeats(&part, end - first, batch->results + first);
    }
    return worst;
}

#endif
