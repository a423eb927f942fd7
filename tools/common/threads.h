/* A command's own threads. */
#ifndef WS_COMMON_THREADS_H
#define WS_COMMON_THREADS_H

/* Runs work(context, index) for each index below `count`, each on a thread of its own. */
void run_on_threads(unsigned count, void (*work)(void *context, unsigned index), void *context);

#endif
