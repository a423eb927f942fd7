/* Keeps writers away from a table while it is saved or exported, so that the result is of one
 * moment.
 *
 * The library's gate cannot do this for Python. A thread that waits there cannot hear Ctrl-C, and a
 * single write would have to give up the GIL in case it had to wait. Beside one busy thread, taking
 * the GIL back costs far more than the write itself: docs/cpu-speed.md has the figure.
 *
 * The GIL guards these fields, and a waiter sleeps on a futex. So the lock needs no fork handler: a
 * child that finds it in use by another process starts it afresh. */
#ifndef WS_PYTHON_WRITE_LOCK_H
#define WS_PYTHON_WRITE_LOCK_H

#include "python/module/module.h"

typedef struct write_lock {
    int writers;                   /* that are running without the GIL */
    int sleepers, blocked_writers; /* the second are among the first */
    bool is_held;
    unsigned long holder;
    pid_t process;     /* whose threads those are */
    uint32_t releases; /* the futex */
} write_lock;

/* The three that return bool give false if they raised. */

/* For a write that keeps the GIL, so that nobody can take the lock before it is over. */
bool wait_to_write(write_lock *lock);

/* Around a write that gives up the GIL. */
bool begin_write(write_lock *lock);
void end_write(write_lock *lock);

/* Between these two no write runs. */
bool block_writes(write_lock *lock);
void allow_writes(write_lock *lock);

#endif
