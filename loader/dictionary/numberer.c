#include "loader/dictionary/numberer.h"

#include <pthread.h>
#include <stdlib.h>

#include "loader/error.h"
#include "loader/table/internal.h"

struct numberer {
    table_companion companion; /* first, so that a pointer to either is a pointer to both */
    pthread_mutex_t mutex;
    bool is_inserting, may_have_gaps;
};

static void after_clear(table_companion *companion)
{
    numberer *self = (numberer *)companion;
    self->is_inserting = self->may_have_gaps = false;
}

static void after_fork(table_companion *companion)
{
    numberer *self = (numberer *)companion;
    pthread_mutex_init(&self->mutex, NULL);
    self->may_have_gaps |= self->is_inserting;
}

static void destroy(table_companion *companion)
{
    free(companion);
}

static numberer *find_or_make(ws_table *table)
{
    table_companion *found = table_companion_of(table);
    numberer *made = found ? NULL : malloc(sizeof *made);
    if (!made)
        return (numberer *)found;
    *made = (numberer){{after_clear, after_fork, destroy}, PTHREAD_MUTEX_INITIALIZER, false, false};
    found = table_adopt_companion(table, &made->companion);
    if (found == &made->companion)
        return made;
    free(made);
    return (numberer *)found;
}

ws_status numberer_acquire(ws_table *table, numberer **acquired)
{
    numberer *self = find_or_make(table);
    if (!self)
        return fail_no_memory("numbering");
    pthread_mutex_lock(&self->mutex);
    if (!self->may_have_gaps) {
        *acquired = self;
        return WS_OK;
    }
    numberer_release(self);
    return fail(WS_ERR_UNSUPPORTED,
                "the process forked, the device failed, or a design that cannot erase refused a "
                "key, while keys were being numbered in this table, so its numbers may have gaps; "
                "clear it, or open another");
}

void numberer_release(numberer *acquired)
{
    pthread_mutex_unlock(&acquired->mutex);
}

void numberer_begin_inserting(numberer *acquired)
{
    __atomic_store_n(&acquired->is_inserting, true, __ATOMIC_SEQ_CST);
}

void numberer_end_inserting(numberer *acquired, bool may_have_gaps)
{
    acquired->may_have_gaps = may_have_gaps;
    __atomic_store_n(&acquired->is_inserting, false, __ATOMIC_SEQ_CST);
}
