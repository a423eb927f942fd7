#include "loader/dictionary/store.h"

enum { ARRAYS = 6, FEWEST_ROWS = 16 };

typedef struct row_array {
    void *memory;
    uint64_t entry_bytes; /* 0 if the dictionary does without it */
} row_array;

static void describe_arrays(const ws_dictionary *d, row_array each[ARRAYS])
{
    const row_arrays *a = &d->arrays;
    bool counts_uses = is_cache(d) && d->config.evict != WS_EVICT_LRU;
    each[0] = (row_array){a->records, d->shape.words * sizeof *a->records};
    each[1] = (row_array){a->links, a->links ? sizeof *a->links : 0};
    each[2] = (row_array){a->is_free, a->is_free ? sizeof *a->is_free : 0};
    each[3] = (row_array){a->free_rows, a->free_rows ? sizeof *a->free_rows : 0};
    each[4] = (row_array){a->places, is_cache(d) ? sizeof *a->places : 0};
    each[5] = (row_array){a->uses, counts_uses ? sizeof *a->uses : 0};
}

/* It is padded, since one of them is read as states. */
static void *take_array(workspace *w, uint64_t rows, uint64_t entry_bytes)
{
    return entry_bytes ? take_lasting_memory(w, bytes_of_states(rows * entry_bytes)) : NULL;
}

void make_room_for_rows(ws_dictionary *d, workspace *w, uint64_t end)
{
    if (end <= d->row_room)
        return;
    uint64_t most = is_cache(d) ? d->config.max_size : WS_MAX_DICTIONARY_KEYS;
    uint64_t room = smaller_of(larger_of(end, larger_of(2 * d->row_room, FEWEST_ROWS)), most);
    row_array old[ARRAYS];
    void *grown[ARRAYS];
    describe_arrays(d, old);
    for (size_t i = 0; i < ARRAYS; i++)
        grown[i] = take_array(w, room, old[i].entry_bytes);
    for (size_t i = 0; i < ARRAYS; i++)
        copy_bytes(w, grown[i], old[i].memory, d->row_end * old[i].entry_bytes);
    for (size_t i = 0; i < ARRAYS; i++)
        give_memory(w, w->status == WS_OK ? old[i].memory : grown[i]);
    if (w->status != WS_OK)
        return;
    d->arrays = (row_arrays){grown[0], grown[1], grown[2], grown[3], grown[4], grown[5]};
    d->row_room = room;
}

void prepare_to_free_rows(ws_dictionary *d, workspace *w)
{
    if (!d->arrays.free_rows)
        d->arrays.free_rows = take_array(w, d->row_room, sizeof *d->arrays.free_rows);
    if (!d->arrays.is_free)
        d->arrays.is_free = take_array(w, d->row_room, sizeof *d->arrays.is_free);
}

void prepare_to_link_rows(ws_dictionary *d, workspace *w)
{
    if (!d->arrays.links)
        d->arrays.links = take_array(w, d->row_room, sizeof *d->arrays.links);
}

uint64_t place_long_strings(workspace *w, const record_copy *copy, uint64_t count)
{
    uint64_t bytes = 0;
    if (count == 0 || w->status != WS_OK)
        return 0;
    run_step(w, (step){MEASURE_LONG_STRINGS, count, 0, .of.copied = *copy});
    sum_in_place(w, copy->starts, count, NULL);
    read_bytes(w, &bytes, copy->starts + count, sizeof bytes);
    return bytes;
}

uint64_t *list_used_rows(const ws_dictionary *d, workspace *w)
{
    uint64_t end = d->row_end, spans = most_counted_spans(w, end);
    uint64_t zeros = d->arrays.is_free ? 0 : bytes_of_states(end);
    uint64_t *list = take_memory(w, sizeof *list * (d->size + spans + 1), 0);
    int8_t *none_is_free = zeros ? take_memory(w, zeros, zeros) : NULL;
    if (w->status == WS_OK)
        list_items(w,
                   (listing){zeros ? none_is_free : d->arrays.is_free, false, list + d->size + 1,
                             .list = list, .room = d->size, .total = list + d->size},
                   end, NULL);
    give_memory(w, none_is_free);
    return list;
}

/* A move visits every row, so the new heap has spare room in proportion to those too. */
void make_room_in_heap(ws_dictionary *d, workspace *w, uint64_t bytes)
{
    if (d->heap_used + bytes <= d->heap_room)
        return;
    uint64_t count = d->heap_used ? d->size : 0, *rows = count ? list_used_rows(d, w) : NULL;
    record_copy move = {d->shape, stored_records(d, rows), d->arrays.records, rows,
                        .starts = take_memory(w, sizeof(uint64_t) * words_to_sum(w, count), 0)};
    uint64_t kept = place_long_strings(w, &move, count), room = 2 * (kept + bytes + d->row_end);
    move.heap = take_lasting_memory(w, room);
    run_step(w, (step){COPY_RECORDS, count, 0, .of.copied = move});
    give_memory(w, w->status == WS_OK ? d->heap : move.heap);
    give_memory(w, move.starts);
    give_memory(w, rows);
    if (w->status != WS_OK)
        return;
    d->heap = move.heap;
    d->heap_used = kept;
    d->heap_room = room;
}

void free_store(ws_dictionary *d, workspace *w)
{
    row_array each[ARRAYS];
    describe_arrays(d, each);
    for (size_t i = 0; i < ARRAYS; i++)
        give_memory(w, each[i].memory);
    give_memory(w, d->heap);
    give_memory(w, d->queue.ring);
}
