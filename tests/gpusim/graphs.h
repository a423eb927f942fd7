/* Capturing a stream's work in a graph, and what may not be done meanwhile. */
#ifndef GPUSIM_GRAPHS_H
#define GPUSIM_GRAPHS_H

#include "queue.h"

CUresult capture(const work *w, handle *graph);

/* Each is true if there were any. */
typedef enum capture_choice { OF_ALL_STREAMS, OF_BLOCKING_STREAMS } capture_choice;
bool spoil_captures(capture_choice which);
bool spoil_captures_that_forbid_it(void);

#endif
