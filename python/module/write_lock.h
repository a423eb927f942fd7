/* Keeps writers away from a table while it is saved, exported or rewritten, so that the result is
 * of one moment.
 *
 * The library's gate cannot do this for Python. A thread that waits there cannot hear Ctrl-C, and a
 * single write would have to give up the GIL in case it had to wait. Beside one busy thread, taking
 * the GIL back costs far more than the write itself: docs/cpu-speed.md has the figure.
 *
 * The lock is one atomic word, so it does not rely on the GIL, and a waiter sleeps on a futex. The
 * word also says which process its counts belong to, so a forked child finds every lock free. */
#ifndef WS_PYTHON_WRITE_LOCK_H
#define WS_PYTHON_WRITE_LOCK_H

#include "python/module/module.h"

/* It starts as zeros. */
typedef struct write_lock {
    uint64_t state;
    unsigned long holder;
    uint32_t releases; /* the futex */
} write_lock;

/* The two that return bool give false if they raised. */

bool begin_write(write_lock *lock);
void end_write(write_lock *lock);

/* Between these two no write runs. */
bool block_writes(write_lock *lock);
void allow_writes(write_lock *lock);

#endif
