/* A caller's arrays, where a workspace's steps can reach them. On the CPU nothing is copied. */
#ifndef WS_LOADER_DICTIONARY_STAGING_H
#define WS_LOADER_DICTIONARY_STAGING_H

#include "loader/steps/workspace.h"

/* The memory that one call has taken for this. It starts as zeros. */
typedef struct staging {
    void **blocks;
    size_t count, room;
} staging;

/* Each gives the array itself if that is NULL or within reach. */
const void *stage_input(workspace *w, staging *held, const void *array, uint64_t bytes);
void *stage_output(workspace *w, staging *held, void *array, uint64_t bytes);

/* Brings back the first `bytes` of what stage_output() gave. */
void return_output(workspace *w, void *array, const void *staged, uint64_t bytes);

/* Points a column, whose stride is not 0, at buffers that are within reach. */
void stage_column(workspace *w, staging *held, ws_key_column *column);

void end_staging(workspace *w, staging *held);

#endif
