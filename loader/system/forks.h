/* The library's one fork handler. It keeps fork() from copying the process while shared state is
 * half changed, and then lets each part of the library set its own state right in the child. */
#ifndef WS_LOADER_SYSTEM_FORKS_H
#define WS_LOADER_SYSTEM_FORKS_H

#include <stdbool.h>

#include "loader/system/cancellation.h"

int hold_off_forks(void);
void allow_forks(const int *cancellation);

/* From here to the end of the scope, which is also UNCANCELLABLE, other threads' forks wait. Every
 * dlopen() and every lock of the whole process is inside one. They nest. */
#define UNFORKABLE                                                                                 \
    __attribute__((cleanup(allow_forks), unused)) const int callers_cancellation = hold_off_forks()

typedef struct fork_watcher {
    /* Runs in the child, which has only the thread that forked. */
    void (*in_child)(bool had_other_threads);
    struct fork_watcher *next;
} fork_watcher;

/* Call it from a constructor, with a watcher that is static. */
void watch_forks(fork_watcher *watcher);

#endif
