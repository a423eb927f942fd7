/* The process's worker threads, started when first wanted. */
#ifndef WS_LOADER_CPU_POOL_H
#define WS_LOADER_CPU_POOL_H

/* Runs `work` on this thread and on up to `helpers` idle workers, and waits for all that joined in.
 * None may, so `work` takes its shares from a common supply until that is empty. The caller is
 * UNCANCELLABLE. */
void pool_run(void (*work)(void *context), void *context, unsigned helpers);

#endif
