/* Which memory a caller's pointer is in. */
#ifndef WS_LOADER_CUDA_PLACES_H
#define WS_LOADER_CUDA_PLACES_H

#include "loader/cuda/cuda_table.h"

typedef enum place { NOWHERE, ON_DEVICE, PINNED, PAGEABLE } place;

/* For a caller that has entered. It refuses memory that is on another device than the table. */
ws_status locate(const attachment *at, const void *pointer, uint64_t bytes, place *where);

/* Also for such a caller. Either pointer may be NULL, and any device will do. */
ws_status are_on_a_device(const void *one, const void *other, bool *is_so);

ws_status cuda_can_reach(attachment *at, const void *pointer, bool *is_so);

#endif
