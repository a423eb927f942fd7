/* Deciding when a table grows, and to what. */
#ifndef WS_LOADER_TABLE_GROWTH_H
#define WS_LOADER_TABLE_GROWTH_H

#include "loader/table/table.h"

/* What a writer has learnt in its attempts so far. It starts at 0. */
typedef struct room_request {
    uint64_t keys;       /* absent ones, that it has no room for */
    uint64_t refused_in; /* the edition in which the plugin refused a key that had room */
    uint64_t full_at;    /* the capacity at which its last attempt found the table full */
    unsigned reseeds;    /* that it has caused since the table last grew */
} room_request;

/* From outside the gate. After WS_OK the writer looks for its keys again.
 *
 * Others may only be holding the room, or be inserting the same keys. So a first attempt recounts,
 * and the table grows only for a key that was absent after it was known to be full. */
ws_status make_room(ws_table *table, room_request *request);

/* Recounts, and grows if it can and `keys` more might not fit. Fails only if the recount does. */
ws_status make_room_ahead(ws_table *table, uint64_t keys);

/* For the only writer of a table that has `size` keys. Grows until `keys` more fit, or as near to
 * that as it may, and gives the room that it then has. A table that does not grow, or cannot, fails
 * if that is too little. */
ws_status make_room_for(ws_table *table, uint64_t size, uint64_t keys, uint64_t *room);

ws_status fail_full(uint64_t capacity);
ws_status check_max_capacity(const ws_config *config, uint64_t keys);

#endif
