/* No call of the library is a cancellation point: a request waits until the call has returned. */
#ifndef WS_LOADER_SYSTEM_CANCELLATION_H
#define WS_LOADER_SYSTEM_CANCELLATION_H

#include <pthread.h>

static inline int hold_off_cancellation(void)
{
    int before;
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &before);
    return before;
}

static inline void restore_cancellation(const int *before)
{
    int ours;
    pthread_setcancelstate(*before, &ours);
}

/* From here to the end of the scope. */
#define UNCANCELLABLE                                                                              \
    __attribute__((cleanup(restore_cancellation), unused)) const int callers_cancellation =        \
        hold_off_cancellation()

#endif
