/* Keeps writers away from a table while it is saved or exported. The GIL guards it, and not a lock,
 * so a waiter hears signals and a forked child inherits nothing held. */
#ifndef WS_PYTHON_TURNS_H
#define WS_PYTHON_TURNS_H

#include "python/module/module.h"

typedef struct turns {
    int writers, waiters;
    bool is_held;
    unsigned long holder;
    unsigned forks; /* of the process whose threads those are */
} turns;

/* Once, when the module is loaded. These three return false if they raised. */
bool watch_forks(void);
bool begin_write(turns *t);
bool begin_hold(turns *t);

void end_write(turns *t);
void end_hold(turns *t);

#endif
