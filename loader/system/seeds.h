/* Seeds that whoever chooses the keys cannot guess. None is 0. */
#ifndef WS_LOADER_SYSTEM_SEEDS_H
#define WS_LOADER_SYSTEM_SEEDS_H

#include <stdint.h>

uint64_t random_seed(void);

/* One that is drawn once, for a hash that nothing outside a call can see. */
uint64_t process_seed(void);

#endif
