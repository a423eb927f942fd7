#include "loader/table/growing_launch.h"

#include "loader/table/growing_share.h"
#include "loader/table/growth.h"

/* Shorter kernels would spend their time waiting for recounts. */
enum { FEWEST_KEYS_A_KERNEL = 1 << 18 };

typedef struct growing_batch {
    ws_table *table;
    const ws_batch *batch;
    uint64_t next; /* the first operation that has not been launched */
    int32_t worst;
    first_failure *refusal;
} growing_batch;

/* The keys had room, so if the plugin refused any they crowd its buckets. A share sets that right.
 */
static void retry_refused(growing_batch *b, const ws_batch *part)
{
    for (uint64_t first = 0; first < part->count && b->refusal->status != WS_ERR_DEVICE;
         first += SHARE) {
        ws_batch share = batch_slice(part, first, SHARE);
        ws_status worst = WS_OK;
        keep_if_first(b->refusal, growing_share_retry(b->table, &share, &worst));
        lower_to(&b->worst, worst);
    }
}

/* Launches as much of the batch as would fit if every key were new, or else none of it. */
static ws_status launch_what_fits(growing_batch *b, uint64_t least, run_mode mode)
{
    ws_table *table = b->table;
    uint64_t left = b->batch->count - b->next, wanted = least ? left : 0;
    batch_outcome outcome = {0};
    gate_pass pass = gate_enter(&table->gate);
    if (!gate_take_room(&table->gate, &pass, least, wanted)) {
        gate_leave(&table->gate, pass, 0);
        return WS_OK;
    }
    ws_batch part = batch_slice(b->batch, b->next, wanted ? (uint64_t)pass.room : left);
    ws_status status =
        table->backend->run(&table->attached, &current_storage(table)->view, &part, mode, &outcome);
    gate_leave(&table->gate, pass, wanted ? (int64_t)part.count : 0);
    if (status == WS_OK && outcome.worst < 0 && wanted)
        retry_refused(b, &part);
    else
        lower_to(&b->worst, outcome.worst);
    b->next += part.count;
    return status;
}

/* A graph cannot grow the table, and inserts keys that the gate knows nothing of, as a view does.
 */
static ws_status capture(growing_batch *b)
{
    __atomic_store_n(&b->table->has_lent_view, true, __ATOMIC_SEQ_CST);
    return launch_what_fits(b, 0, RUN_SUBMITTED);
}

/* For a table at its limit, where only a query can tell which keys still fit. */
static ws_status run_share_on_device(growing_batch *b, run_mode mode)
{
    ws_table *table = b->table;
    ws_status status =
        mode == RUN_SUBMITTED ? table->backend->wait(&table->attached, b->batch->stream) : WS_OK;
    ws_batch share = batch_slice(b->batch, b->next, SHARE);
    ws_status worst = WS_OK;
    if (status == WS_OK)
        keep_if_first(b->refusal, growing_share_run(table, &share, &worst));
    lower_to(&b->worst, worst);
    b->next += SHARE;
    return status;
}

static ws_status launch_in_parts(growing_batch *b, run_mode mode)
{
    bool is_captured = false, only_erases = is_only(b->batch, WS_OP_ERASE);
    ws_status status =
        mode == RUN_SUBMITTED
            ? b->table->backend->is_capturing(&b->table->attached, b->batch->stream, &is_captured)
            : WS_OK;
    if (is_captured)
        return capture(b);
    bool must_recount = !only_erases && __atomic_load_n(&b->table->has_lent_view, __ATOMIC_SEQ_CST);
    while (status == WS_OK && b->next < b->batch->count && b->refusal->status != WS_ERR_DEVICE) {
        uint64_t first = b->next, left = only_erases ? 0 : b->batch->count - first;
        uint64_t least = left < FEWEST_KEYS_A_KERNEL ? left : FEWEST_KEYS_A_KERNEL;
        if (must_recount)
            status = make_room_ahead(b->table, least);
        if (status == WS_OK)
            status = launch_what_fits(b, least, mode);
        if (status == WS_OK && b->next == first && must_recount)
            status = run_share_on_device(b, mode);
        must_recount = true;
    }
    return status;
}

/* A batch that blocks may have keys to retry. So it needs results, and the caller's status must not
 * hear of a refusal that is not final. */
static ws_status launch_with_results(growing_batch *b, run_mode mode)
{
    const table_backend *backend = b->table->backend;
    ws_batch watched = *b->batch;
    int32_t provisional_status = WS_OK;
    int8_t few_results[SHARE];
    void *many_results = NULL; /* on the device, which they leave only if a key is refused */
    ws_status status =
        watched.results || watched.count <= SHARE
            ? WS_OK
            : backend->take_scratch(&b->table->attached, watched.count, 0, &many_results);
    if (status != WS_OK)
        return status;
    if (!watched.results)
        watched.results = many_results ? many_results : few_results;
    if (watched.status)
        watched.status = &provisional_status;
    const ws_batch *callers = b->batch;
    b->batch = &watched;
    status = launch_in_parts(b, mode);
    b->batch = callers;
    if (many_results)
        backend->release_in_order(&b->table->attached, many_results);
    return status;
}

ws_status growing_launch(ws_table *table, const ws_batch *batch, run_mode mode, ws_status *worst,
                         first_failure *refusal)
{
    growing_batch b = {.table = table, .batch = batch, .refusal = refusal};
    bool is_never_retried = is_only(batch, WS_OP_ERASE);
    ws_status status = mode == RUN_SUBMITTED && !is_never_retried
                           ? table->backend->can_enqueue(&table->attached, batch, &is_never_retried)
                           : WS_OK;
    if (status == WS_OK)
        status = is_never_retried ? launch_in_parts(&b, mode) : launch_with_results(&b, mode);
    *worst = (ws_status)b.worst;
    return status;
}
