#include "loader/dictionary/hashes.h"

#include "loader/dictionary/store.h"

/* A batch runs on the same stream as the steps before it. */
static void upsert_rows(workspace *w, uint64_t count, const uint64_t *hashes, const uint64_t *rows)
{
    if (w->status == WS_OK && count > 0)
        w->status = ws_upsert_batch(w->table, count, hashes, rows, WS_MERGE_KEEP, NULL);
}

/* The first row to reach each hash heads its chain. */
static void enter_and_link(ws_dictionary *d, workspace *w, hashed_rows entering)
{
    prepare_to_link_rows(d, w);
    upsert_rows(w, entering.count, entering.hashes, entering.rows);
    query_rows(w, entering.count, entering.hashes, entering.heads, NULL, NULL);
    run_step(w, (step){LINK_ROWS, entering.count, 0,
                       .of.changed = {d->arrays, entering.rows, .heads = entering.heads}});
}

static void end_table_work(ws_dictionary *d, workspace *own)
{
    settle_work(own);
    if (own->status != WS_OK)
        __atomic_store_n(&d->has_stale_table, true, __ATOMIC_RELAXED);
}

void enter_hashes(ws_dictionary *d, const workspace *w, hashed_rows entering, bool may_share)
{
    workspace own = *w;
    own.has_work_in_order = false;
    if (d->has_stale_table)
        return;
    if (may_share)
        enter_and_link(d, &own, entering);
    else if (own.status == WS_OK)
        own.status = table_insert_all(
            d->table, (new_pairs){entering.count, entering.hashes, entering.rows, NULL});
    end_table_work(d, &own);
}

static void hash_stored(const ws_dictionary *d, workspace *w, const uint64_t *rows, uint64_t count,
                        uint64_t *hashes)
{
    run_step(w, (step){HASH_RECORDS, count, 0,
                       .of.lookup = {d->shape, stored_records(d, rows), .hashes = hashes}});
}

/* Every hash of a freed row is erased, and those whose chains have other rows are put back. */
static void take_out_hashes(const ws_dictionary *d, workspace *w, const uint64_t *rows,
                            uint64_t count)
{
    bool has_chains = d->arrays.links;
    uint64_t kept = 0, words = 1 + (has_chains ? 4 : 1) * count;
    uint64_t *block = take_memory(w, sizeof *block * words, has_chains * sizeof *block);
    if (!block)
        return;
    uint64_t *hashes = block + 1;
    hash_stored(d, w, rows, count, hashes);
    if (has_chains) {
        row_change c = {d->arrays,
                        rows,
                        hashes,
                        hashes + count,
                        .kept_hashes = hashes + 2 * count,
                        .kept_rows = hashes + 3 * count,
                        .kept_count = block};
        query_rows(w, count, hashes, c.heads, NULL, NULL);
        run_step(w, (step){CHOOSE_MENDERS, count, 0, .of.changed = c});
        run_step(w, (step){MEND_CHAINS, count, 0, .of.changed = c});
        read_bytes(w, &kept, c.kept_count, sizeof kept);
    }
    if (w->status == WS_OK)
        w->status = ws_erase_batch(d->table, count, hashes, NULL);
    w->has_work_in_order = w->status != WS_OK; /* since the erase has waited */
    if (kept > 0)
        upsert_rows(w, kept, hashes + 2 * count, hashes + 3 * count);
    give_memory(w, block);
}

void remove_rows(ws_dictionary *d, workspace *w, const uint64_t *rows, uint64_t count)
{
    run_step(w, (step){FREE_ROWS, count, 0,
                       .of.changed = {d->arrays, rows, .free_count = d->free_count}});
    if (w->status != WS_OK || count == 0)
        return;
    d->free_count += count;
    __atomic_store_n(&d->size, d->size - count, __ATOMIC_RELAXED);
    workspace own = *w;
    take_out_hashes(d, &own, rows, count);
    end_table_work(d, &own);
}

void rebuild_hashes(ws_dictionary *d, workspace *w)
{
    uint64_t count = d->size, *rows = list_used_rows(d, w);
    uint64_t *hashes = take_memory(w, 2 * sizeof *hashes * count, 0);
    give_memory(w, d->arrays.links);
    d->arrays.links = NULL;
    hash_stored(d, w, rows, count, hashes);
    if (w->status == WS_OK)
        w->status = ws_clear(d->table);
    if (w->status == WS_OK && count > 0)
        enter_and_link(d, w, (hashed_rows){count, rows, hashes, hashes + count});
    give_memory(w, hashes);
    give_memory(w, rows);
    settle_work(w);
    if (w->status == WS_OK) /* Pairs with the load in refresh_table_if_stale(). */
        __atomic_store_n(&d->has_stale_table, false, __ATOMIC_RELEASE);
}
