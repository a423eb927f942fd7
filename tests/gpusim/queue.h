/* The work that streams have been given.
 *
 * It is done as late as it may be: only when something waits for it, and then only what that has to
 * wait for. But while a kernel runs, so do the kernels of other streams that could. */
#ifndef GPUSIM_QUEUE_H
#define GPUSIM_QUEUE_H

#include "driver.h"
#include "launch.h"

typedef enum work_kind { COPY, FILL, FREE, LAUNCH, RECORD, WAIT } work_kind;

typedef struct work {
    work_kind kind;
    const handle *stream; /* NULL: the default one */
    uint64_t number;      /* in the order given, from 1 */
    uint64_t awaited;     /* the number of the record that a wait is for */
    bool is_due, is_done;
    char *to;
    const char *from;
    size_t bytes;
    unsigned char filler;
    struct allocation *doomed;
    machine *running;
    launch launch;
} work;

/* Sets its number. */
CUresult enqueue(work *w, CUstream stream);
bool is_pending(uint64_t number);
bool would_have_to_wait(const handle *stream); /* work that it were given now */

CUresult run_all_pending(void);
CUresult run_stream(const handle *stream);
CUresult run_through(uint64_t number);

#endif
