/* Sleeping on a word. Neither call is a cancellation point. */
#ifndef WS_LOADER_CPU_FUTEX_H
#define WS_LOADER_CPU_FUTEX_H

#include <stdbool.h>
#include <stdint.h>

/* Returns at once unless the word is `seen`, and may also return early. False if the time ran out.
 */
bool futex_wait(uint32_t *word, uint32_t seen, unsigned seconds);

void futex_wake(uint32_t *word, unsigned most);

#endif
