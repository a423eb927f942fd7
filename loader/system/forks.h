/* Keeping fork() from copying the process while its shared state is half changed. */
#ifndef WS_LOADER_SYSTEM_FORKS_H
#define WS_LOADER_SYSTEM_FORKS_H

#include "loader/system/cancellation.h"

int hold_off_forks(void);
void allow_forks(const int *cancellation);

/* From here to the end of the scope, which is also UNCANCELLABLE, other threads' forks wait. Every
 * dlopen() and every lock of the whole process is inside one. They nest. */
#define UNFORKABLE                                                                                 \
    __attribute__((cleanup(allow_forks), unused)) const int callers_cancellation = hold_off_forks()

#endif
