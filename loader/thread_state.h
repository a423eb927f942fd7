/* All that the library keeps for each thread.
 *
 * None of it is _Thread_local. In a library that was loaded by dlopen(), glibc allocates such
 * variables at a thread's first use of them, and aborts the process if it cannot. The initial-exec
 * model would avoid that, but makes dlopen() fail once other libraries have used up its space. */
#ifndef WS_LOADER_THREAD_STATE_H
#define WS_LOADER_THREAD_STATE_H

#include <warpspeed/warpspeed.h>

enum { ERROR_TEXT_MAX = 2048 };

/* It starts as zeros. Each part belongs to the file that is named beside it. */
typedef struct thread_state {
    struct { /* system/interrupt.c */
        bool (*should_stop)(void *context);
        void *context;
    } interrupt;
    void *stream; /* table/streams.c sets it, and the CUDA back end works on it */
    const struct unwinding_guard *innermost_guard; /* system/unwinding.c */
    struct {                                       /* system/forks.c */
        unsigned depth;
        bool has_stopped_others, has_other_threads;
    } forks;
    uint32_t most_threads; /* cpu/count.c sets it; 0 for no limit */
    struct {               /* error.c */
        ws_status status;
        char text[ERROR_TEXT_MAX];
    } error;
} thread_state;

/* Never NULL. If there is no memory for it, the thread gets one of a static reserve. */
thread_state *own_thread_state(void);

#endif
