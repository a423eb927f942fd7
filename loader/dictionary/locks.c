#include "loader/dictionary/locks.h"

#include "loader/dictionary/hashes.h"
#include "loader/system/forks.h"

void start_locks(ws_dictionary *d)
{
    d->writing = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
    d->contents = (pthread_rwlock_t)PTHREAD_RWLOCK_WRITER_NONRECURSIVE_INITIALIZER_NP;
}

/* The thread that forked may itself be the writer, inside its should_stop. */
void restart_locks_after_fork(table_companion *of_dictionary)
{
    ws_dictionary *d = (ws_dictionary *)of_dictionary;
    start_locks(d);
    d->was_forked_in_change |= d->is_changing;
    if (d->writer == own_thread_state())
        pthread_mutex_lock(&d->writing);
    else
        d->writer = NULL;
}

static bool is_usable(const ws_dictionary *d, workspace *w)
{
    if (w->status == WS_OK && d->was_forked_in_change)
        w->status = fail(WS_ERR_UNSUPPORTED,
                         "the process forked while this dictionary was being changed, so its copy "
                         "cannot be used");
    return w->status == WS_OK;
}

bool begin_writing(ws_dictionary *d, workspace *w)
{
    const thread_state *own = own_thread_state();
    if (w->status == WS_OK && __atomic_load_n(&d->writer, __ATOMIC_RELAXED) == own)
        w->status = fail(WS_ERR_UNSUPPORTED,
                         "a dictionary cannot be changed or saved from inside a call that is "
                         "changing or saving it");
    if (!is_usable(d, w))
        return false;
    pthread_mutex_lock(&d->writing);
    __atomic_store_n(&d->writer, own, __ATOMIC_RELAXED);
    return true;
}

void end_writing(ws_dictionary *d, workspace *w)
{
    settle_work(w);
    __atomic_store_n(&d->writer, NULL, __ATOMIC_RELAXED);
    pthread_mutex_unlock(&d->writing);
}

/* A fork that has waited too long goes ahead, which is what `is_changing` is for. */
static void run_unforked(ws_dictionary *d, void (*change)(void *context), void *context)
{
    UNFORKABLE;
    __atomic_store_n(&d->is_changing, true, __ATOMIC_SEQ_CST);
    change(context);
    __atomic_store_n(&d->is_changing, false, __ATOMIC_SEQ_CST);
}

void change_contents(ws_dictionary *d, workspace *w, void (*change)(void *context), void *context)
{
    if (w->status != WS_OK)
        return;
    pthread_rwlock_wrlock(&d->contents);
    run_unforked(d, change, context);
    settle_work(w);
    pthread_rwlock_unlock(&d->contents);
}

typedef struct refreshing {
    ws_dictionary *d;
    workspace *w;
} refreshing;

static void refresh(void *context)
{
    const refreshing *job = context;
    if (job->d->has_stale_table)
        rebuild_hashes(job->d, job->w);
}

/* A reader may do this too. No writer can then be querying the table, since only a writer makes it
 * stale, and each comes here before its next query. */
void refresh_table_if_stale(ws_dictionary *d, workspace *w)
{
    /* Pairs with the store in rebuild_hashes(). */
    if (__atomic_load_n(&d->has_stale_table, __ATOMIC_ACQUIRE))
        change_contents(d, w, refresh, &(refreshing){d, w});
}

bool begin_reading(ws_dictionary *d, workspace *w)
{
    while (is_usable(d, w)) {
        pthread_rwlock_rdlock(&d->contents);
        if (!d->has_stale_table)
            return true;
        pthread_rwlock_unlock(&d->contents);
        refresh_table_if_stale(d, w);
    }
    return false;
}

void end_reading(ws_dictionary *d, workspace *w)
{
    settle_work(w);
    pthread_rwlock_unlock(&d->contents);
}
