#include "python/module/turns.h"

#include <pthread.h>
#include <unistd.h>

enum { PAUSE_MICROSECONDS = 200 };

static unsigned forks;

static void count_fork(void)
{
    forks++;
}

bool watch_forks(void)
{
    if (pthread_atfork(NULL, NULL, count_fork) == 0)
        return true;
    PyErr_NoMemory();
    return false;
}

static void forget_parents_threads(turns *t)
{
    if (t->forks != forks)
        *t = (turns){.forks = forks};
}

static bool pause_for(turns *t, useconds_t microseconds)
{
    t->waiters++;
    WITHOUT_GIL(usleep(microseconds));
    t->waiters--;
    bool goes_on = PyErr_CheckSignals() == 0;
    forget_parents_threads(t);
    return goes_on;
}

static bool wait_for_holder(turns *t)
{
    forget_parents_threads(t);
    if (t->is_held && t->holder == PyThread_get_thread_ident()) {
        PyErr_SetString(PyExc_RuntimeError,
                        "a signal handler cannot write to, or save, a table that is being saved");
        return false;
    }
    while (t->is_held)
        if (!pause_for(t, PAUSE_MICROSECONDS))
            return false;
    return true;
}

bool begin_write(turns *t)
{
    if (!wait_for_holder(t))
        return false;
    t->writers++;
    return true;
}

void end_write(turns *t)
{
    t->writers--;
}

bool begin_hold(turns *t)
{
    /* Or a thread that saves again and again would starve them. */
    if (t->waiters > 0 && !pause_for(t, 4 * PAUSE_MICROSECONDS))
        return false;
    if (!wait_for_holder(t))
        return false;
    t->is_held = true;
    t->holder = PyThread_get_thread_ident();
    while (t->writers > 0) {
        if (!pause_for(t, PAUSE_MICROSECONDS)) {
            end_hold(t);
            return false;
        }
    }
    return true;
}

void end_hold(turns *t)
{
    t->is_held = false;
}
