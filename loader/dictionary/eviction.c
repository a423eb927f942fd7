#include "loader/dictionary/eviction.h"

/* A new ring has this many entries for each key. So the pass that fills it, which reads every entry
 * of the old one, comes only after twice as many uses as there are keys. */
enum { ENTRIES_A_KEY = 3, FEWEST_ENTRIES = 64 };

enum { WINDOW_BYTES_AN_ENTRY = 2 * sizeof(uint64_t) + 1 };

static queueing queueing_of(const ws_dictionary *d, uint64_t position, uint64_t *rows)
{
    return (queueing){d->config.evict, d->queue.ring,  d->queue.room - 1, d->arrays.places,
                      d->arrays.uses,  d->queue.calls, position,          .rows = rows};
}

static void enqueue(ws_dictionary *d, workspace *w, queueing how, uint64_t count)
{
    how.position = d->queue.back;
    run_step(w, (step){ENQUEUE_ROWS, count, 0, .of.queue = how});
    d->queue.back += w->status == WS_OK ? count : 0;
}

static void enqueue_unchanged(ws_dictionary *d, workspace *w, uint64_t *rows, uint64_t count)
{
    queueing how = queueing_of(d, 0, rows);
    how.spares_none = true;
    enqueue(d, w, how, count);
}

typedef struct window_verdict {
    uint64_t victims; /* in the whole window, though it lists only as many as are wanted */
    uint64_t end;     /* of the entries that it used up */
    uint64_t spared;  /* among those */
} window_verdict;

/* Some entries from `position` on, with the memory to judge them in. */
typedef struct queue_window {
    uint64_t position, length;
    bool spares_none;
    window_verdict *verdict; /* and the rest after it */
    uint64_t *spared;
} queue_window;

/* The caller gives back the window's memory. */
static window_verdict judge_window(const ws_dictionary *d, workspace *w, queue_window *window,
                                   uint64_t wanted, uint64_t *victims)
{
    window_verdict verdict = {0};
    uint64_t length = window->length, spans = most_counted_spans(w, length);
    uint64_t bytes = sizeof verdict + sizeof(uint64_t) * (2 * length + spans);
    if (!(window->verdict = take_memory(w, bytes + bytes_of_states(length), sizeof verdict)))
        return verdict;
    queueing q = queueing_of(d, window->position, (uint64_t *)(void *)(window->verdict + 1));
    window->spared = q.rows + length;
    uint64_t *counts = window->spared + length;
    q.states = (int8_t *)(counts + spans);
    q.spares_none = window->spares_none;
    run_step(w, (step){JUDGE_ENTRIES, length, 0, .of.queue = q});
    list_items(w,
               (listing){q.states, VICTIM, counts, q.rows, victims, wanted,
                         &window->verdict->victims, &window->verdict->end},
               length, NULL);
    if (q.uses && !q.spares_none)
        list_items(w,
                   (listing){q.states, SPARED, counts, q.rows, window->spared, length,
                             &window->verdict->spared, NULL},
                   length, &window->verdict->end);
    read_bytes(w, &verdict, window->verdict, sizeof verdict);
    verdict.victims = smaller_of(verdict.victims, wanted);
    return verdict;
}

uint64_t *list_queued_rows(const ws_dictionary *d, workspace *w)
{
    uint64_t *rows = take_memory(w, sizeof *rows * d->size, 0), listed = 0;
    queue_window window = {d->queue.front, .spares_none = true};
    for (; w->status == WS_OK && listed < d->size; window.position += window.length) {
        window.length = chunk_rows(w, d->queue.back - window.position, WINDOW_BYTES_AN_ENTRY);
        listed += judge_window(d, w, &window, d->size - listed, rows + listed).victims;
        give_memory(w, window.verdict);
    }
    return rows;
}

static uint64_t entries_for(const ws_dictionary *d, const numbering_chunk *chunk,
                            uint64_t new_count)
{
    return d->config.evict == WS_EVICT_LRU ? chunk->rows : new_count;
}

void make_room_in_queue(ws_dictionary *d, workspace *w, const numbering_chunk *chunk,
                        uint64_t new_count)
{
    row_queue *queue = &d->queue;
    uint64_t entries = entries_for(d, chunk, new_count), room = FEWEST_ENTRIES;
    if (queue->back - queue->front + entries <= queue->room)
        return;
    while (room < ENTRIES_A_KEY * d->size + 2 * entries)
        room *= 2;
    uint64_t *rows = list_queued_rows(d, w);
    row_queue old = *queue;
    queue->ring = take_lasting_memory(w, room * sizeof *queue->ring);
    queue->room = room;
    queue->front = queue->back;
    enqueue_unchanged(d, w, rows, d->size);
    give_memory(w, w->status == WS_OK ? old.ring : queue->ring);
    give_memory(w, rows);
    if (w->status != WS_OK)
        *queue = old;
}

static void note_uses_in(const ws_dictionary *d, workspace *w, const numbering_chunk *chunk,
                         int8_t state)
{
    queueing q = queueing_of(d, d->queue.back - chunk->rows, chunk->numbers);
    q.states = chunk->states;
    q.state = state;
    run_step(w, (step){NOTE_USES, chunk->rows, 0, .of.queue = q});
}

/* Under LRU each key of the chunk has an entry, and those of new keys are filled in later. */
void note_found_keys(ws_dictionary *d, workspace *w, const numbering_chunk *chunk, bool will_evict)
{
    if (w->status != WS_OK)
        return;
    d->queue.calls++;
    if (d->config.evict == WS_EVICT_LRU)
        d->queue.back += chunk->rows;
    if (d->size > 0 && (will_evict || d->config.evict != WS_EVICT_FIFO))
        note_uses_in(d, w, chunk, FOUND);
}

void note_new_keys(ws_dictionary *d, workspace *w, const numbering_chunk *chunk, uint64_t *new_rows,
                   uint64_t new_count)
{
    if (d->config.evict == WS_EVICT_LRU) {
        note_uses_in(d, w, chunk, FIRST_ROW | REPEAT);
        return;
    }
    queueing how = queueing_of(d, 0, new_rows);
    how.are_new = true;
    enqueue(d, w, how, new_count);
    if (d->config.evict == WS_EVICT_LFU)
        note_uses_in(d, w, chunk, REPEAT);
}

void spare_victims(ws_dictionary *d, const workspace *w, uint64_t count, uint64_t *victims)
{
    workspace own = *w;
    own.status = WS_OK;
    enqueue_unchanged(d, &own, victims, count);
    settle_work(&own);
}

/* The first window is as long as the last eviction would have needed, and each later one is longer.
 * Under LRU this call's own entries are at the back, and enough victims always come before them. */
void choose_victims(ws_dictionary *d, workspace *w, uint64_t count, uint64_t *victims)
{
    enum { MARGIN = 16, WIDENING = 4 };
    row_queue *queue = &d->queue;
    uint64_t chosen = 0, first = queue->front;
    for (uint64_t each = queue->entries_a_victim + 1; w->status == WS_OK && chosen < count;
         each = smaller_of(WIDENING * each, MOST_CHUNK_ROWS)) {
        uint64_t length = smaller_of((count - chosen) * each + MARGIN, queue->back - queue->front);
        queue_window window = {queue->front, chunk_rows(w, length, WINDOW_BYTES_AN_ENTRY),
                               .spares_none = false};
        window_verdict verdict = judge_window(d, w, &window, count - chosen, victims + chosen);
        enqueue(d, w, queueing_of(d, 0, window.spared), verdict.spared);
        give_memory(w, window.verdict);
        if (w->status != WS_OK) {
            spare_victims(d, w, chosen, victims);
            return;
        }
        queue->front += verdict.end;
        chosen += verdict.victims;
    }
    if (chosen > 0)
        queue->entries_a_victim = smaller_of((queue->front - first) * 9 / 8 / chosen, 1 << 10);
}
